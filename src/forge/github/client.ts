import { setTimeout as sleep } from 'node:timers/promises';
import { Octokit } from '@octokit/rest';
import PQueue from 'p-queue';
import { backoffMs } from '../../core/backoff.ts';
import { REDIRECTS } from '../../workspace/proxy-fetch.ts';
import { isCloudHost } from './address.ts';
import { type DirectRequest, type DirectResponse, requestDirectly } from './direct-request.ts';
import { maxRetries, type RetryOptions, withRetries } from './retrying.ts';

type OctokitOptions = NonNullable<ConstructorParameters<typeof Octokit>[0]>;

export interface ClientOptions extends Pick<OctokitOptions, 'auth' | 'authStrategy'> {
  apiUrl: string;
  /** Called before waiting out a rate limit. */
  onWait?(reason: string, ms: number): void;
  timing?: Partial<Timing>;
  /** In place of Node's own, which uses no proxy. */
  fetch?: typeof fetch;
  /** No proxy is in the way, so only downloads and redirects need `fetch`. */
  direct?: boolean;
}

export interface Timing extends Pick<RetryOptions, 'retryMs' | 'longestWaitMs'> {
  requestMs: number;
  /** The least time between two writes. */
  writeGapMs: number;
}

export interface Client {
  octokit: Octokit;
  apiUrl: string;
  timing: Timing;
  /** For downloads beside the API. It adds no token. */
  fetch: typeof fetch;
  /** Waits before the given retry, counted from 1. */
  backOff(retry: number): Promise<void>;
  /** How far GitHub's clock was ahead of ours at its latest answer. */
  serverClockAheadMs(): number;
}

const MAX_REQUESTS_AT_ONCE = 10;

const silent = { debug() {}, info() {}, warn() {}, error() {} };

export function timingFor(apiUrl: string): Timing {
  const writeGapMs = isCloudHost(new URL(apiUrl).host) ? 1000 : 0;
  return { requestMs: 30_000, retryMs: 300, longestWaitMs: 10 * 60_000, writeGapMs };
}

export function createClient({ apiUrl, auth, authStrategy, onWait, ...options }: ClientOptions): Client {
  const timing = { ...timingFor(apiUrl), ...options.timing };
  const send = options.fetch ?? fetch;

  const octokit = new Octokit({
    baseUrl: apiUrl,
    auth,
    authStrategy,
    userAgent: 'pullwright',
    log: silent,
    request: { log: silent, fetch: limitedFetch(timing.requestMs, send, options.direct) },
  });

  octokit.hook.wrap('request', (request, endpoint) =>
    withRetries(async () => request(endpoint), { ...timing, onWait, retries: endpoint.request?.retries ?? maxRetries }),
  );

  const writes = new PQueue({ intervalCap: 1, interval: timing.writeGapMs, strict: timing.writeGapMs > 0 });
  octokit.hook.before('request', async (request) => {
    request.headers['x-github-api-version'] = '2022-11-28';
    const write = request.url.endsWith('/graphql')
      ? /^\s*mutation/.test(String(request.query))
      : request.method !== 'GET';
    if (write && timing.writeGapMs > 0) await writes.add(async () => {});
  });

  let aheadMs = 0;
  octokit.hook.after('request', ({ headers }) => {
    if (headers.date) aheadMs = Date.parse(headers.date) - Date.now();
  });

  return {
    octokit,
    apiUrl,
    timing,
    fetch: send,
    backOff: (count) => sleep(backoffMs(count, 2 * timing.retryMs)),
    serverClockAheadMs: () => aheadMs,
  };
}

function limitedFetch(ms: number, send: typeof fetch, direct = false) {
  const underWay = new PQueue({ concurrency: MAX_REQUESTS_AT_ONCE });
  return (
    url: string,
    init: Omit<DirectRequest, 'signal'> & Pick<RequestInit, 'redirect'>,
  ): Promise<Response | DirectResponse> =>
    underWay.add(async () => {
      const request = { ...init, signal: AbortSignal.timeout(ms) };
      const answer = direct && init.redirect !== 'manual' && (await requestDirectly(url, request));
      // A request that was redirected has done nothing, so it can be sent again.
      if (answer && !REDIRECTS.includes(answer.status)) return answer;
      const response = await send(url, request);
      // Octokit takes a body that breaks off for an empty success. Read here, it is a failed request.
      await response.clone().arrayBuffer();
      return response;
    });
}
