/** One request through a proxy, by Node's `http`. Undici could do it, and would add a third to the vendored action. */
import { type ClientRequest, request as httpRequest, type IncomingMessage } from 'node:http';
import { Agent, request as httpsRequest, type RequestOptions } from 'node:https';
import { isIP, isIPv6 } from 'node:net';
import { type Duplex, pipeline, type Transform } from 'node:stream';
import { connect } from 'node:tls';
import { urlToHttpOptions } from 'node:url';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import { memoize } from '../core/memoize.ts';

export interface ProxiedRequest {
  url: URL;
  method: string;
  headers: Headers;
  body: Buffer | undefined;
  signal: AbortSignal;
  /** How long the other side may be silent. 0 is for ever. */
  idleLimitMs: number;
}

/** Node hands a request's options on to its agent, apart from `signal`. */
type TunnelOptions = RequestOptions & { abandoned?: AbortSignal };

const WITHOUT_BODY = [204, 205, 304];
/** A short answer that nobody reads still comes to its end, which frees the connection. */
const CHUNKS_READ_AHEAD = 16;
const KEEP_ALIVE_MS = 4000;
const TUNNEL_MS = 30_000;
const DECODERS = new Map<string | undefined, () => Transform>([
  ['gzip', createUnzip],
  ['deflate', createUnzip],
  ['br', createBrotliDecompress],
]);
const agents = new Map<string, Agent>();

/** Follows no redirect. Fails as `fetch` does: with the signal's reason, or with a TypeError that has a cause. */
export function requestThrough(proxy: URL, request: ProxiedRequest): Promise<Response> {
  const { url, body, signal, idleLimitMs } = request;
  signal.throwIfAborted();
  const outgoing = start(proxy, request);
  return new Promise((resolve, reject) => {
    let incoming: IncomingMessage | undefined;
    function end(error: Error): void {
      reject(signal.aborted ? signal.reason : new TypeError('fetch failed', { cause: error }));
      (incoming ?? outgoing).destroy(error);
    }
    const abort = (): void => end(signal.reason);
    signal.addEventListener('abort', abort, { once: true });
    outgoing.on('close', () => signal.removeEventListener('abort', abort));
    outgoing.on('error', end);
    outgoing.on('timeout', () => end(new Error(`no answer for ${idleLimitMs / 1000} s`)));
    outgoing.on('response', (answer) => {
      try {
        resolve(responseOf(answer, url));
        incoming = answer;
      } catch (error) {
        end(error as Error);
      }
    });
    outgoing.end(body);
  });
}

function start(proxy: URL, { url, method, headers: given, body, signal, idleLimitMs }: ProxiedRequest): ClientRequest {
  const fixed = { host: url.host, 'accept-encoding': 'gzip', ...(body && { 'content-length': body.length }) };
  const headers = { accept: '*/*', 'user-agent': 'node', ...Object.fromEntries(given), ...fixed };
  const options = { method, headers, timeout: idleLimitMs };
  // Many proxies allow CONNECT only to port 443, so plain HTTP is not tunnelled.
  if (url.protocol === 'http:') return askProxy(proxy, { ...options, path: url.origin + url.pathname + url.search });
  const agent = memoize(agents, proxy.href, () => new TunnelAgent(proxy));
  const tunnelled: TunnelOptions = { ...options, agent, abandoned: signal };
  return httpsRequest(url, tunnelled);
}

function askProxy(proxy: URL, options: RequestOptions): ClientRequest {
  const { hostname, port, auth } = urlToHttpOptions(proxy);
  const login = auth && { 'proxy-authorization': `Basic ${Buffer.from(auth).toString('base64')}` };
  // A connection of its own: some proxies close theirs after one answer, and do not say so.
  const all = { ...options, agent: false, hostname, port, headers: { ...options.headers, ...login } };
  // Node would check the proxy's certificate against the Host header.
  return proxy.protocol === 'https:' ? httpsRequest({ ...all, servername: serverName(hostname) }) : httpRequest(all);
}

class TunnelAgent extends Agent {
  private readonly proxy: URL;

  constructor(proxy: URL) {
    super({ keepAlive: true, timeout: KEEP_ALIVE_MS });
    this.proxy = proxy;
  }

  override createConnection(options: TunnelOptions, done: (error: Error | null, socket?: Duplex) => void): undefined {
    const host = options.host ?? '';
    const path = `${isIPv6(host) ? `[${host}]` : host}:${options.port}`;
    const asking = { method: 'CONNECT', path, headers: { host: path }, timeout: TUNNEL_MS, signal: options.abandoned };
    const request = askProxy(this.proxy, asking);
    request.on('timeout', () => request.destroy(new Error(`the proxy opened no tunnel to ${path}`)));
    request.on('error', done);
    request.on('connect', ({ statusCode = 0 }, socket) => {
      socket.setTimeout(0);
      if (statusCode < 200 || statusCode >= 300) {
        socket.destroy();
        return done(new Error(`the proxy answered ${statusCode} when asked for ${path}`));
      }
      const secure = connect({ socket, host, servername: serverName(host) });
      const timer = setTimeout(() => secure.destroy(new Error(`${path} did not answer through the proxy`)), TUNNEL_MS);
      for (const event of ['secureConnect', 'close']) secure.once(event, () => clearTimeout(timer));
      done(null, secure);
    });
    request.end();
  }
}

/** TLS allows no address there. With none, the certificate is checked against the host. */
function serverName(host: string | null | undefined): string {
  return host && !isIP(host) ? host : '';
}

function responseOf(answer: IncomingMessage, url: URL): Response {
  const { statusCode: status = 0, statusMessage: statusText, headersDistinct } = answer;
  if (status === 407) throw new Error('the proxy asks for a login');
  const headers = Object.entries(headersDistinct).flatMap(([name, values = []]) =>
    values.map((value): [string, string] => [name, value]),
  );
  const decoder = DECODERS.get(answer.headers['content-encoding']?.toLowerCase());
  // An error reaches the reader through the decoder.
  const chunks = (decoder ? pipeline(answer, decoder(), () => {}) : answer)[Symbol.asyncIterator]();
  const stream = new ReadableStream(
    {
      async pull(controller) {
        const { done, value } = await chunks.next();
        if (done) controller.close();
        else controller.enqueue(value);
      },
      cancel: () => void answer.destroy(),
    },
    { highWaterMark: CHUNKS_READ_AHEAD },
  );
  const response = new Response(WITHOUT_BODY.includes(status) ? null : stream, { status, statusText, headers });
  return Object.defineProperty(response, 'url', { value: url.href });
}
