import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Tokens } from '../../core/config/prices.ts';
import type { HttpApi } from '../../core/config/providers.ts';
import { parseJson } from '../../core/text/json.ts';
import { sameToken } from '../../core/text/same-token.ts';
import { proxyFetch } from '../../workspace/proxy-fetch.ts';
import { type Diagnosis, diagnoseAnswer, type ErrorAnswer, rootCause } from '../diagnosis.ts';
import { tokensIn, type Unreported } from '../estimate.ts';
import { refusal } from '../faults.ts';
import { hideKeys } from '../keys.ts';
import { readBody } from '../loopback.ts';
import { errorAnswer, UsageReader } from './meter.ts';

/** The one place that a relay talks to. */
export interface Upstream {
  api: HttpApi;
  baseUrl: string;
  /** Null for an endpoint that needs none. */
  key: string | null;
  /** The variable that the key came from. */
  credential: string;
  /** For every request, such as the key's workspace. */
  headers?: Record<string, string>;
  /** Our own environment, which may name a proxy. */
  env?: Record<string, string>;
}

export interface Relay {
  port: number;
  /** Stands in for the upstream's base URL. */
  url: string;
  /** The same with the upstream's host name in its path, for a program that knows a provider's quirks by its URL. */
  namedUrl: string;
  /** A throw-away key that works only at this relay, until it is closed. */
  key: string;
  /** Ends the calls in flight, and waits until they have been reported. */
  close(): Promise<void>;
}

export interface RelayListener {
  /** A call was answered, in whole or in part. */
  onUsage(model: string, tokens: Tokens): void;
  /** Our guess at what a call used beyond what its answer said. */
  onUnreported(model: string, tokens: Unreported): void;
  /** Called when a call ends, with null for success. */
  onOutcome(problem: Diagnosis | null): void;
}

const OPENAI = { root: '/v1', paths: /^\/(chat\/completions|responses(\/compact)?)$/ };
/** Only calls to a model: the key may also be good for files, batches or the account itself. */
const ROUTES: Record<HttpApi, { root: string; paths: RegExp }> = {
  'anthropic-messages': { root: '', paths: /^\/v1\/messages(\/count_tokens)?$/ },
  'openai-completions': OPENAI,
  'openai-responses': OPENAI,
  'google-generative-ai': { root: '/v1beta', paths: /^\/models\/[\w.-]+:(streamG|g)enerateContent$/ },
};
const KEY_HEADERS = ['x-api-key', 'authorization', 'x-goog-api-key'];
const NOT_FORWARDED =
  /^(host|connection|keep-alive|upgrade|expect|te|trailer|transfer-encoding|content-length|accept-encoding|(set-)?cookie|forwarded|location|(proxy|x-forwarded|x-http-method|x-method|x-original|x-rewrite)(-.*)?)$/;

/** A server on loopback that swaps a throw-away key for the real one, so that an agent never holds the real one. */
export async function startRelay(upstream: Upstream, listener: RelayListener): Promise<Relay> {
  const key = `pullwright-${randomBytes(24).toString('hex')}`;
  const { root, paths } = ROUTES[upstream.api];
  const namedRoot = `/${new URL(upstream.baseUrl).hostname.replace(/[^\w.-]/g, '')}${root}`;
  const calls = new Set<Promise<void>>();

  async function handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const [, full = '', query = ''] = /^([^?]*)(.*)$/.exec(request.url ?? '') ?? [];
    const base = [namedRoot, root].find((start) => full.startsWith(`${start}/`));
    const path = base === undefined ? '' : full.slice(base.length);
    if (!KEY_HEADERS.some((name) => holds(request.headers[name], key))) {
      return refuse(response, 401, 'This is not the key that Pullwright gave you.');
    }
    if (request.method !== 'POST' || !paths.test(path)) {
      return refuse(response, 404, 'Pullwright passes on only calls to the model.');
    }
    const body = await readBody(request);
    if (!body) return refuse(response, 413, 'The request is too large.');
    await forward({ path, query, body, headers: headersFor(request, key, upstream.key) }, response, upstream, listener);
  }

  const server = createServer({ noDelay: true }, (request, response) => {
    const call: Promise<void> = handle(request, response)
      .catch(() => void response.destroy())
      .finally(() => calls.delete(call));
    calls.add(call);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  return {
    port,
    url: `http://127.0.0.1:${port}${root}`,
    namedUrl: `http://127.0.0.1:${port}${namedRoot}`,
    key,
    async close() {
      server.close();
      server.closeAllConnections();
      await Promise.all(calls);
    },
  };
}

interface Call {
  path: string;
  query: string;
  headers: Record<string, string>;
  body: Buffer<ArrayBuffer>;
}

async function forward(
  call: Call,
  response: ServerResponse,
  upstream: Upstream,
  listener: RelayListener,
): Promise<void> {
  const { path, body } = call;
  const headers = { ...call.headers, ...upstream.headers };
  const send = proxyFetch(upstream.env ?? {}, { noIdleLimit: true });
  const url = new URL(upstream.baseUrl);
  url.pathname = url.pathname.replace(/\/+$/, '') + path;
  for (const [name, value] of new URLSearchParams(call.query)) url.searchParams.append(name, value);
  const model = /^\/models\/(.+):/.exec(path)?.[1] ?? String(Object(parseJson(body.toString())).model);
  const keys = upstream.key ? [upstream.key] : [];
  // Counting tokens is free, and not every gateway can.
  const heard = path.endsWith('/count_tokens') ? undefined : listener;
  function diagnose(answer: ErrorAnswer): Diagnosis {
    const hidden = { ...answer, message: hideKeys(answer.message, keys) };
    return diagnoseAnswer(hidden, { host: url.host, credential: upstream.credential }, model);
  }
  function outcomeOf({ error, refused }: UsageReader): Diagnosis | null {
    if (error) return diagnose(error);
    return refused ? { kind: 'final', fault: refusal() } : null;
  }

  const gone = new AbortController();
  const { signal } = gone;
  response.once('close', () => gone.abort());
  let meter: UsageReader | undefined;
  let gaveUp = false;
  try {
    // A redirect would take the key to another host.
    const answer = await send(url, { method: 'POST', headers, body, redirect: 'manual', signal });
    // fetch has undone the encoding.
    const passed = [...answer.headers].filter(([name]) => !NOT_FORWARDED.test(name) && name !== 'content-encoding');
    const answerHeaders = Object.fromEntries(passed.map(([name, value]) => [name, hideKeys(value, keys)]));
    if (!answer.ok) {
      const text = hideKeys(await answer.text(), keys);
      response.writeHead(answer.status, answerHeaders).end(text);
      return heard?.onOutcome(
        diagnose({ ...errorAnswer(answer.status, text), retryAfter: answerHeaders['retry-after'] }),
      );
    }
    meter = new UsageReader(!answer.headers.get('content-type')?.includes('json'));
    response.writeHead(answer.status, answerHeaders).flushHeaders();
    for await (const chunk of answer.body ?? []) {
      meter.add(chunk);
      if (!response.write(chunk)) await once(response, 'drain', { signal });
    }
    response.end();
    heard?.onOutcome(outcomeOf(meter));
  } catch (error) {
    gaveUp = signal.aborted;
    // Some programs hang up as soon as they have read the last event.
    if (signal.aborted) return meter && heard?.onOutcome(outcomeOf(meter));
    const what = meter ? `the answer from ${url.host} broke off` : `${url.host} cannot be reached`;
    const reason = hideKeys(`${what} (${rootCause(error)})`, keys);
    if (meter) response.destroy();
    else refuse(response, 502, reason);
    heard?.onOutcome({ kind: 'broken', reason });
  } finally {
    const tokens = meter?.finish();
    if (tokens) heard?.onUsage(model, tokens);
    // A call that the program gave up before any answer came is billed too. One that the provider refused is not.
    const isBilled = meter ? !meter.error : gaveUp;
    const input = isBilled && !tokens ? tokensIn(body.toString()) : 0;
    const output = meter?.unreportedOutput() ?? 0;
    if (input + output > 0) heard?.onUnreported(model, { input, output });
  }
}

/** The real key goes where the program put the throw-away one, and nowhere else. */
function headersFor(request: IncomingMessage, throwAway: string, real: string | null): Record<string, string> {
  const entries = Object.entries(request.headers).flatMap(([name, value]) => {
    if (typeof value !== 'string' || NOT_FORWARDED.test(name)) return [];
    if (!KEY_HEADERS.includes(name)) return [[name, value]];
    return real && holds(value, throwAway) ? [[name, name === 'authorization' ? `Bearer ${real}` : real]] : [];
  });
  return Object.fromEntries(entries);
}

function holds(header: string | string[] | undefined, key: string): boolean {
  return sameToken(String(header).replace(/^Bearer /i, ''), key);
}

function refuse(response: ServerResponse, status: number, message: string): void {
  const body = JSON.stringify({ type: 'error', error: { type: 'api_error', message } });
  response.writeHead(status, { 'content-type': 'application/json' }).end(body);
}
