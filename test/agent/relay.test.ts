import { request as httpRequest } from 'node:http';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Transcript } from '../../src/agent/external/transcript.ts';
import { UsageReader } from '../../src/agent/relay/meter.ts';
import { startRelay } from '../../src/agent/relay/relay.ts';
import { selectAgent } from '../../src/agent/select.ts';
import { parseConfig } from '../../src/core/config/config.ts';
import { priceCall } from '../../src/core/config/prices.ts';
import { estimatedSpend, sumSpend } from '../../src/core/config/spend.ts';
import { shellQuote } from '../../src/core/text/shell-quote.ts';
import { MODEL_KEY, scriptedModel, serve } from '../support/model.ts';
import { builtEnv, scratchDir } from '../support/scratch.ts';
import { runJob, writeResult } from './job.ts';

async function relayTo(handler, upstream = {}) {
  const [seen, usage, outcomes, guesses] = [[], [], [], []];
  const url = await serve((request, response) => {
    seen.push({ url: request.url, headers: request.headers });
    handler(request, response);
  });
  const relay = await startRelay(
    { api: 'anthropic-messages', baseUrl: `${url}/gateway/`, key: MODEL_KEY, credential: 'KEY', ...upstream },
    {
      onUsage: (...call) => usage.push(call),
      onUnreported: (_, tokens) => guesses.push(tokens),
      onOutcome: (problem) => outcomes.push(problem),
    },
  );
  onTestFinished(() => relay.close());
  const post = (path = '/v1/messages', headers = { 'x-api-key': relay.key }) =>
    fetch(relay.url + path, { method: 'POST', headers, body: '{"model":"m"}' });
  return { relay, post, seen, usage, outcomes, guesses };
}

describe('the relay', () => {
  test('swaps the key, streams, and counts a call that is cut off by its closing', async () => {
    const start = 'data: {"message":{"usage":{"input_tokens":10,"cache_read_input_tokens":5,"output_tokens":1}}}\n\n';
    const { relay, post, seen, usage } = await relayTo((_, response) => response.write(start));
    const answer = await post('/v1/messages?beta=true', { authorization: `Bearer ${relay.key}`, 'x-echo': relay.key });
    expect(Buffer.from((await answer.body.getReader().read()).value).toString()).toBe(start);
    expect(seen).toMatchObject([
      { url: '/gateway/v1/messages?beta=true', headers: { authorization: `Bearer ${MODEL_KEY}`, 'x-echo': relay.key } },
    ]);
    await relay.close();
    expect(usage).toEqual([['m', { input: 10, cacheRead: 5, cacheWrite: 0, output: 1 }]]);
    await expect(post()).rejects.toThrow();
  });

  const piece = 'data: {"delta":{"text":"word"}}\n\n';
  const counted = 'data: {"usage":{"input_tokens":10,"output_tokens":1}}\n\n';
  test.each([
    ['gives no usage', piece.repeat(5), [{ input: 4, output: 5 }]],
    ['ends after its first count', counted + piece.repeat(5), [{ input: 0, output: 5 }]],
    ['is counted at its end', piece.repeat(5) + counted + piece, []],
    ['is an error', 'data: {"error":{"type":"overloaded_error"}}\n\n', []],
  ])('guesses what is left uncounted of an answer that %s', async (_, answer, expected) => {
    const { relay, post, guesses } = await relayTo((_, response) => response.end(answer));
    await (await post()).text();
    await relay.close();
    expect(guesses).toEqual(expected);
  });

  test('guesses the input of a call that is given up before any answer', async () => {
    const { relay, post, guesses, seen } = await relayTo(() => {});
    const call = post().catch(() => {});
    await vi.waitUntil(() => seen.length > 0, 60_000);
    await Promise.all([relay.close(), call]);
    expect(guesses).toEqual([{ input: 4, output: 0 }]);
  });

  test('counts a whole, compressed answer, with cached tokens apart', async () => {
    const body = { usage: { prompt_tokens: 10, completion_tokens: 2, prompt_tokens_details: { cached_tokens: 4 } } };
    const headers = { 'content-type': 'application/json', 'content-encoding': 'gzip' };
    const { post, usage, seen } = await relayTo(
      (_, response) => response.writeHead(200, headers).end(gzipSync(JSON.stringify(body, null, 2))),
      { api: 'openai-completions', key: null },
    );
    expect(await (await post('/chat/completions')).json()).toEqual(body);
    expect(usage).toEqual([['m', { input: 6, cacheRead: 4, cacheWrite: 0, output: 2 }]]);
    expect(seen[0].headers).not.toHaveProperty('x-api-key');
  });

  test('passes on nothing but calls to the model, with its own key, to its one upstream', async () => {
    const decoy = await scriptedModel([]);
    const { relay, post, seen } = await relayTo((_, response) => response.end());
    const statusOf = (method, path) =>
      new Promise((resolve) => {
        const options = { host: '127.0.0.1', port: relay.port, method, path, headers: { 'x-api-key': relay.key } };
        httpRequest(options, (answer) => resolve(answer.resume().statusCode)).end();
      });
    const paths = ['/v1/files', '/v1/messages/batches', '/v1/messages/../files', `${decoy.url}/v1/messages`];
    for (const path of paths) expect([path, await statusOf('POST', path)]).toEqual([path, 404]);
    expect(await statusOf('GET', '/v1/messages')).toBe(404);
    for (const headers of [{}, { 'x-api-key': MODEL_KEY }]) expect((await post(undefined, headers)).status).toBe(401);
    expect(seen).toEqual([]);
  });

  test('follows no redirect, and hides the key where a refusal quotes it', async () => {
    let followed = false;
    const location = await serve((_, response) => {
      followed = true;
      response.end();
    });
    const { post, outcomes } = await relayTo((_, response) =>
      response.writeHead(307, { location, 'x-key': MODEL_KEY }).end(`bad ${MODEL_KEY}`),
    );
    const answer = await post();
    expect([answer.status, await answer.text(), answer.headers.get('x-key'), followed]).toEqual([
      307,
      'bad ***',
      '***',
      false,
    ]);
    expect(outcomes).toMatchObject([{ fault: { kind: 'setup' } }]);
  });
});

describe('the command agent, when there is a key', () => {
  const CALL = `node -e ${shellQuote(`
    const { ANTHROPIC_BASE_URL: url, ANTHROPIC_API_KEY: key } = process.env;
    const body = JSON.stringify({ model: process.argv[1], max_tokens: 9, stream: true, messages: [{ role: 'user', content: 'Hi' }] });
    const headers = { 'x-api-key': key, 'anthropic-version': '2023-06-01' };
    fetch(url + '/v1/messages', { method: 'POST', headers, body }).then(async (answer) => {
      process.exitCode = (await answer.text()).includes('message_stop') ? 0 : 1;
    });`)}`;
  const reply = () => ({ text: 'Hello.', usage: { input_tokens: 1_000_000, output_tokens: 0 } });

  async function run(command, script = reply, more = {}) {
    const { env } = await scriptedModel(script);
    const agent = selectAgent({ ...parseConfig(''), agent_cmd: command }, { ...env, ...more }, 'plan', false);
    return runJob(agent, { env: builtEnv(scratchDir(), { ...env, COPY: MODEL_KEY }) });
  }

  test('reaches the model without seeing the key, even if the config passes it on', async () => {
    const { result, spends } = await run(`${CALL} claude-sonnet-5-5 && env`);
    expect(result.report.summary).toMatch(/^ANTHROPIC_API_KEY=pullwright-/m);
    expect(result.report.summary).not.toContain(MODEL_KEY);
    expect(spends).toEqual([{ usd: 2, unpriced: false, inputTokens: 1_000_000, outputTokens: 0 }]);
  });

  test.each([
    ['claude-sonnet-5-5', 3, { usd: 3, unpriced: false }],
    ['claude-sonnet-5-5', 0, { usd: 2, unpriced: false }],
    ['unknown', 3, { usd: 3, unpriced: false }],
    ['unknown', undefined, { usd: 0, unpriced: true }],
  ])('a call to %s with a stated cost of %s counts once', async (model, costUsd, total) => {
    const { spends } = await run(`${CALL} ${model}; ${writeResult({ costUsd })}`);
    expect(sumSpend(spends)).toMatchObject({ ...total, inputTokens: 1_000_000 });
  });

  test.each([
    [`${CALL} m; sleep 600`, { error: { status: 401 } }, 'setup', /Check ANTHROPIC_API_KEY/],
    [`${CALL} m`, { text: 'Hello.', breakOff: 'overloaded' }, 'unavailable', /overloaded/],
    [`${CALL} m; sleep 600`, { error: { status: 429, retryAfter: 3600 } }, 'unavailable', /3600 seconds/],
    [`until ${CALL} m; do :; done`, { error: { status: 500 } }, 'unavailable', /failed \(500/],
    [`${CALL} m; exit 1`, { text: 'Hello.' }, 'failed', /exited with 1/],
  ])('a failure names its cause (%#)', async (command, answer, fault, message) => {
    expect((await run(command, () => answer)).result).toEqual({
      ok: false,
      fault,
      message: expect.stringMatching(message),
    });
  });

  test('a provider that is not there is an outage', async () => {
    const gone = await scriptedModel([]);
    await gone.close();
    const { result } = await run(`${CALL} m`, reply, gone.env);
    expect(result).toMatchObject({ fault: 'unavailable', message: expect.stringContaining('ECONNREFUSED') });
  });
});

test("OpenAI's cache writes are counted apart from the rest of the input", () => {
  const meter = new UsageReader(false);
  const input_tokens_details = { cached_tokens: 200, cache_write_tokens: 700 };
  meter.add(Buffer.from(JSON.stringify({ usage: { input_tokens: 1000, output_tokens: 5, input_tokens_details } })));
  expect(meter.finish()).toEqual({ input: 100, cacheRead: 200, cacheWrite: 700, output: 5 });
});

test('a call that the relay saw counts even if the program, whose prices we go by, never mentions it', () => {
  const spends = [];
  const job = { onEvent: ({ spend }) => spends.push(spend) };
  const transcript = new Transcript(job, { model: 'unknown', prices: {}, counter: 'program' });
  const tokens = (input) => ({ input, output: 0, cacheRead: 0, cacheWrite: 0 });
  for (const input of [1_000_000, 2_000_000]) transcript.metered(priceCall('unknown', tokens(input), {}));
  transcript.hear({ kind: 'cost', usd: 1, tokens: tokens(2_000_000) }, {});
  transcript.settle();
  expect(sumSpend(spends)).toMatchObject({ usd: 1, standInUsd: 5, inputTokens: 3_000_000 });

  // The program may read a usage that we cannot.
  transcript.metered(estimatedSpend(7));
  transcript.hear({ kind: 'cost', usd: 1, tokens: tokens(1000) }, {});
  transcript.settle();
  expect(sumSpend(spends)).toMatchObject({ usd: 2, standInUsd: 5 });
});
