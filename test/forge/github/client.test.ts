import { json } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { createClient } from '../../../src/forge/github/client.ts';
import { serve } from '../../support/model.ts';

const JSON_TYPE = { 'content-type': 'application/json; charset=utf-8' };

describe.for([
  ["Node's http", true],
  ['fetch', false],
])('a request by %s', ([, direct]) => {
  async function send(answer, timing = {}) {
    const apiUrl = await serve(answer);
    const { octokit } = createClient({ apiUrl, direct, auth: 'made-up', timing: { retryMs: 1, ...timing } });
    return octokit.request('POST /old', { text: 'ü😀' });
  }

  test('follows a renamed repository with its body and token, and undoes gzip', async () => {
    const { data } = await send(async (request, response) => {
      if (request.url === '/old') return response.writeHead(307, { location: '/new' }).end();
      const echo = { ...(await json(request)), token: request.headers.authorization };
      response.writeHead(200, { ...JSON_TYPE, 'content-encoding': 'gzip' }).end(gzipSync(JSON.stringify(echo)));
    });
    expect(data).toEqual({ text: 'ü😀', token: 'token made-up' });
  });

  test('is repeated when its answer breaks off', async () => {
    let requests = 0;
    const { data } = await send((_, response) => {
      response.writeHead(200, { ...JSON_TYPE, 'content-encoding': 'gzip' });
      const whole = gzipSync('{"whole":true}');
      if (++requests > 1) response.end(whole);
      else response.write(whole.subarray(0, 5), () => response.destroy());
    });
    expect([data, requests]).toEqual([{ whole: true }, 2]);
  });

  test('is given up when its answer never ends', async () => {
    const stalling = send((_, response) => response.writeHead(200, JSON_TYPE).write('{'), { requestMs: 50 });
    await expect(stalling).rejects.toMatchObject({ status: 500, message: expect.stringContaining('timeout') });
  });
});
