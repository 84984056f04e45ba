import { InputError } from '../core/errors.ts';

type Env = Record<string, string | undefined>;

const LOOPBACK = /^(localhost|.+\.localhost|127(\.\d+){3}|::1)$/;
const NO_TIMEOUTS = { headersTimeout: 0, bodyTimeout: 0 };
const IDLE_LIMIT_MS = 5 * 60_000;
export const REDIRECTS = [301, 302, 303, 307, 308];
const MAX_REDIRECTS = 20;

/**
 * A `fetch` that honours HTTPS_PROXY, HTTP_PROXY and NO_PROXY in `env`, which Node's own ignores.
 * With `noIdleLimit` it does not give up after five minutes of silence, so the caller must have a limit of its own.
 */
export function proxyFetch(env: Env, { noIdleLimit = false } = {}): typeof fetch {
  async function send(input: string | URL | Request, init?: RequestInit, redirects = 0): Promise<Response> {
    const url = new URL(input instanceof Request ? input.url : input);
    const proxy = proxyFor(url, env);
    if (!proxy) return fetch(input, noIdleLimit ? ({ ...init, dispatcher: { dispatch } } as RequestInit) : init);

    const request = new Request(input, init);
    const { method, headers, redirect } = request;
    const body = request.body ? Buffer.from(await request.arrayBuffer()) : undefined;
    const signal = init?.signal ?? request.signal;
    const { requestThrough } = await import('./proxy-request.ts');
    const idleLimitMs = noIdleLimit ? 0 : IDLE_LIMIT_MS;
    const response = await requestThrough(proxy, { url, method, headers, body, signal, idleLimitMs });
    const location = REDIRECTS.includes(response.status) && response.headers.get('location');
    if (!location || redirect === 'manual') return response;

    await response.body?.cancel();
    const next = new URL(location, url);
    if (redirect === 'error' || redirects >= MAX_REDIRECTS || !/^https?:$/.test(next.protocol))
      throw new TypeError('fetch failed', { cause: new Error('a redirect was not followed') });
    if (next.origin !== url.origin) for (const name of ['authorization', 'cookie']) headers.delete(name);
    const becomesGet = response.status === 303 || (response.status < 303 && method === 'POST');
    if (becomesGet) for (const name of ['content-type', 'content-length']) headers.delete(name);
    return send(next, { headers, signal, ...(!becomesGet && { method, body }) }, redirects + 1);
  }
  return (input, init) => send(input, init);
}

/** The proxy that `env` names for this address, if any. Loopback is never proxied, as it would mean the proxy's own. */
export function proxyFor(url: URL, env: Env): URL | null {
  const secure = url.protocol === 'https:';
  const names = secure ? ['https_proxy', 'HTTPS_PROXY'] : ['http_proxy', 'HTTP_PROXY'];
  const variable = names.find((name) => env[name]?.trim());
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const port = url.port || (secure ? '443' : '80');
  if (!variable || LOOPBACK.test(host) || isExempt(host, port, env.no_proxy || env.NO_PROXY || '')) return null;

  const value = env[variable]?.trim() ?? '';
  const address = value.includes('://') ? value : `http://${value}`;
  if (/^https?:/i.test(address) && URL.canParse(address)) return new URL(address);
  // Without the value, which may hold a password.
  throw new InputError(`${variable} is not an http or https URL, such as http://proxy:3128. Correct it, or unset it.`);
}

/** As in curl, an entry of NO_PROXY covers its subdomains too. */
function isExempt(host: string, port: string, noProxy: string): boolean {
  return noProxy.split(/[\s,]+/).some((entry) => {
    const [, name = entry, only = port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
    const domain = name.toLowerCase().replace(/^\*?\.|^\[|\]$/g, '');
    return entry === '*' || (only === port && domain !== '' && `.${host}`.endsWith(`.${domain}`));
  });
}

/** Node's own dispatcher, without its time limits. All versions of undici share it under these names. */
function dispatch(options: object, handler: object): boolean {
  const [newer, older] = [2, 1].map((api) => Reflect.get(globalThis, Symbol.for(`undici.globalDispatcher.${api}`)));
  return (newer ?? older).dispatch({ ...options, ...NO_TIMEOUTS }, handler);
}
