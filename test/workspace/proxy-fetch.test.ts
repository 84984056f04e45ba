import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { proxyFetch, proxyFor } from '../../src/workspace/proxy-fetch.ts';

test.each([
  ['https://a.test', { HTTPS_PROXY: 'http://p:1' }, 'p:1'],
  ['https://a.test', { https_proxy: 'p:2', HTTPS_PROXY: 'http://p:1' }, 'p:2'],
  ['https://a.test', { HTTP_PROXY: 'http://p:1' }, undefined],
  ['http://a.test', { HTTP_PROXY: 'http://p:1' }, 'p:1'],
  ['http://127.0.0.1:8', { HTTP_PROXY: 'http://p:1' }, undefined],
  ['https://b.a.test', { HTTPS_PROXY: 'p:1', NO_PROXY: 'x, A.test' }, undefined],
  ['https://a.test', { HTTPS_PROXY: 'p:1', NO_PROXY: '.a.test:443' }, undefined],
  ['https://a.test', { HTTPS_PROXY: 'p:1', NO_PROXY: 'a.test:8443,' }, 'p:1'],
  ['https://ba.test', { HTTPS_PROXY: 'p:1', NO_PROXY: 'a.test' }, 'p:1'],
  ['https://[fd00::1]', { HTTPS_PROXY: 'p:1', NO_PROXY: 'fd00::1' }, undefined],
  ['https://a.test', { HTTPS_PROXY: 'p:1', no_proxy: '*' }, undefined],
])('%s with %j goes through %s', (url, env, expected) => {
  expect(proxyFor(new URL(url), env)?.host).toBe(expected);
});

test('a proxy that is no HTTP proxy is named, without its password', () => {
  expect(() => proxyFor(new URL('https://a.test'), { HTTPS_PROXY: 'socks5://me:pw@p:1' })).toThrow(
    /^HTTPS_PROXY is not an http or https URL(?!.*pw@)/,
  );
});

test('sends HTTP to the proxy, and asks it for a tunnel for HTTPS, with the login', async () => {
  const seen = [];
  const note = ({ method, url, headers }) => seen.push([method, url, atob(headers['proxy-authorization'].slice(6))]);
  const proxy = createServer((request, response) => note(request) && request.pipe(response));
  proxy.on('connect', (request, socket) => note(request) && socket.end('HTTP/1.1 403 No\r\n\r\n'));
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());
  const address = `http://me:p%40w@127.0.0.1:${proxy.address().port}`;
  const send = proxyFetch({ HTTP_PROXY: address, HTTPS_PROXY: address });

  expect(await (await send('http://a.invalid/x?y', { method: 'POST', body: 'hello' })).text()).toBe('hello');
  await expect(send('https://a.invalid/')).rejects.toMatchObject({
    message: 'fetch failed',
    cause: { message: 'the proxy answered 403 when asked for a.invalid:443' },
  });
  expect(seen).toEqual([
    ['POST', 'http://a.invalid/x?y', 'me:p@w'],
    ['CONNECT', 'a.invalid:443', 'me:p@w'],
  ]);
});

/** A proxy that answers by itself. */
async function through(answer, onConnect) {
  const proxy = createServer(answer);
  if (onConnect) proxy.on('connect', onConnect);
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => proxy.close().closeAllConnections());
  const address = `http://127.0.0.1:${proxy.address().port}`;
  return proxyFetch({ HTTP_PROXY: address, HTTPS_PROXY: address }, { noIdleLimit: true });
}

test('follows redirects as fetch does, and keeps the token from another host', async () => {
  const send = await through(async (request, response) => {
    const [, status, location] = /\/(\d{3})\/(.*)/.exec(request.url) ?? [];
    // Like tinyproxy, it serves one request on a connection.
    if (request.socket.used) return request.socket.destroy();
    request.socket.used = true;
    if (status) return response.writeHead(Number(status), { location: decodeURIComponent(location) }).end();
    response.end(`${request.method} ${request.url} ${request.headers.authorization} ${await text(request)}`);
  });
  const post = (status, to, more) =>
    send(`http://a.invalid/${status}/${encodeURIComponent(to)}`, {
      method: 'POST',
      body: 'x',
      headers: { authorization: 'token' },
      ...more,
    });
  expect(await (await post(307, '/moved')).text()).toBe('POST http://a.invalid/moved token x');
  expect(await (await post(302, 'http://b.invalid/')).text()).toBe('GET http://b.invalid/ undefined ');
  expect((await post(302, '/moved', { redirect: 'manual' })).headers.get('location')).toBe('/moved');
  expect((await post(304, '')).status).toBe(304);
  for (const refused of [
    () => post(302, '/', { redirect: 'error' }),
    () => post(302, '#'),
    () => post(302, 'file:///x'),
  ])
    await expect(refused()).rejects.toThrow('fetch failed');
});

test('streams an answer, and a body that breaks off or is aborted is an error', async () => {
  let open = null;
  const send = await through((_, response) => {
    open = response;
    response.write('first');
  });
  async function firstChunk(options) {
    const reader = (await send('http://a.invalid/', options)).body.getReader();
    expect(Buffer.from((await reader.read()).value).toString()).toBe('first');
    return reader;
  }
  const broken = await firstChunk();
  open.destroy();
  await expect(broken.read()).rejects.toThrow('aborted');

  const stop = new AbortController();
  const aborted = await firstChunk({ signal: stop.signal });
  stop.abort();
  await expect(aborted.read()).rejects.toMatchObject({ name: 'AbortError' });
  await Promise.all([(await firstChunk()).cancel(), once(open, 'close')]);
});

test('a proxy that never opens the tunnel does not outlast the signal', async () => {
  const stop = new AbortController();
  let closed = null;
  const send = await through(undefined, (_, socket) => {
    closed = once(socket.resume(), 'end').then(() => socket.destroy());
    stop.abort(new Error('Too late'));
  });
  await expect(send('https://a.invalid/', { signal: stop.signal })).rejects.toThrow('Too late');
  await closed;
});

test('a tunnel in which nobody answers is given up, also with no limit on silence', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const send = await through(undefined, (_, socket) => {
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket.on('error', () => {}).on('end', () => socket.destroy());
    socket.once('data', () => vi.runOnlyPendingTimers());
  });
  await expect(send('https://a.invalid/')).rejects.toMatchObject({
    cause: { message: 'a.invalid:443 did not answer through the proxy' },
  });
});

test("undoes an encoding, sends any body's length, and takes no proxy's refusal for the server's", async () => {
  const send = await through(async (request, response) => {
    if (request.url.endsWith('login')) return response.writeHead(407).end();
    response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(await text(request)));
  });
  const response = await send('http://a.invalid/', { method: 'DELETE', body: 'hello' });
  expect([response.statusText, await response.text()]).toEqual(['OK', 'hello']);
  await expect(send('http://a.invalid/login')).rejects.toMatchObject({
    cause: { message: 'the proxy asks for a login' },
  });
});
