/** Finds the GitHub token for a host, and keeps it from hosts that are not GitHub. */
import { stat, writeFile } from 'node:fs/promises';
import { Failure, InputError, messageOf } from '../core/errors.ts';
import { keyOf } from '../core/issue/marker.ts';
import { isCloudHost } from '../forge/github/address.ts';
import { requestDirectly } from '../forge/github/direct-request.ts';
import { runProgram } from '../workspace/program.ts';
import { proxyFetch, proxyFor } from '../workspace/proxy-fetch.ts';
import { cachePath, makeCacheFolder } from './cache.ts';

type Env = Record<string, string>;

export class NotOnGitHub extends InputError {}

/** The variables whose token would go to any host: ours, and those that `gh` reads for an Enterprise Server. */
const TOKEN_VARIABLES = ['GH_TOKEN', 'GITHUB_TOKEN', 'GH_ENTERPRISE_TOKEN', 'GITHUB_ENTERPRISE_TOKEN'];
const HOST_VARIABLES = ['GH_HOST', 'GITHUB_SERVER_URL'];
const GITHUB_HEADERS = ['x-github-enterprise-version', 'x-github-request-id', 'x-github-media-type'];
const PROBE_MS = 10_000;
const MARKS = 'github-hosts';
/** Not for ever: a company may put another product under the same name. */
const TRUST_MS = 60 * 60_000;

/** Null when there is none. Throws when the only token is in the environment and the host is not GitHub. */
export async function findToken(env: Env, apiUrl: string, { remember = false } = {}): Promise<string | null> {
  const variable = TOKEN_VARIABLES.find((name) => env[name]?.trim());
  const general = env.GH_TOKEN?.trim() || env.GITHUB_TOKEN?.trim();
  const enterprise = env.GH_ENTERPRISE_TOKEN?.trim() || env.GITHUB_ENTERPRISE_TOKEN?.trim();
  // Whoever has both kinds of token keeps the general one for github.com.
  const token = isCloudHost(new URL(apiUrl).host) ? general : enterprise || general;
  if (!variable || isNamedAsGitHub(apiUrl, env) || (await isKnownAsGitHub(apiUrl, env, remember)))
    return token || tokenOfGh(apiUrl, env);
  // A login that gh has stored is for this very host.
  const withoutTokens = Object.fromEntries(Object.entries(env).filter(([name]) => !TOKEN_VARIABLES.includes(name)));
  const stored = await tokenOfGh(apiUrl, withoutTokens);
  if (stored) return stored;
  const host = hostOf(apiUrl);
  throw new NotOnGitHub(
    `${host} is not a GitHub server, going by its answer, so ${variable} was not sent there. ` +
      `Pass --local, or set GH_HOST=${host} if it is GitHub Enterprise Server.`,
  );
}

export function noToken(apiUrl: string): string {
  return `There is no token for ${hostOf(apiUrl)}. Set GH_TOKEN or GITHUB_TOKEN, or run "gh auth login".`;
}

function isNamedAsGitHub(apiUrl: string, env: Env): boolean {
  const { host } = new URL(apiUrl);
  const named = HOST_VARIABLES.map((name) =>
    env[name]
      ?.trim()
      .toLowerCase()
      .replace(/^https?:\/\/|\/+$/g, ''),
  );
  // When GITHUB_API_URL is set, it is the address that is used.
  return isCloudHost(host) || Boolean(env.GITHUB_API_URL?.replace(/\/+$/, '')) || named.includes(host);
}

/** A host that has lately answered as GitHub, and so has had the token, is not asked again. */
async function isKnownAsGitHub(apiUrl: string, env: Env, remember: boolean): Promise<boolean> {
  const mark = cachePath(env, `${MARKS}/${keyOf(apiUrl)}`);
  const marked = mark && (await stat(mark).catch(() => null));
  if (marked && Math.abs(Date.now() - marked.mtimeMs) < TRUST_MS) return true;
  const answers = await answersAsGitHub(apiUrl, env);
  // Without the mark, we only ask again.
  if (answers && remember && mark && makeCacheFolder(env, MARKS)) await writeFile(mark, apiUrl).catch(() => {});
  return answers;
}

/** Asks without a token. A server in private mode refuses, but in GitHub's way. */
async function answersAsGitHub(apiUrl: string, env: Env): Promise<boolean> {
  try {
    const signal = AbortSignal.timeout(PROBE_MS);
    const url = `${apiUrl}/meta`;
    const answer = proxyFor(new URL(url), env)
      ? await proxyFetch(env)(url, { redirect: 'manual', signal })
      : await requestDirectly(url, { headers: { 'user-agent': 'pullwright' }, signal });
    const { headers } = answer;
    if ('body' in answer) await answer.body?.cancel();
    return (
      GITHUB_HEADERS.some((name) => headers.has(name)) || /realm="GitHub"/.test(headers.get('www-authenticate') ?? '')
    );
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new Failure(
      `Could not ask whether ${hostOf(apiUrl)} is GitHub: no answer from ${apiUrl} (${messageOf(error)}). Check the network, or pass --local.`,
    );
  }
}

async function tokenOfGh(apiUrl: string, env: Env): Promise<string | null> {
  const gh = await runProgram('gh', ['auth', 'token', '--hostname', hostOf(apiUrl)], { env, timeLimitMs: 30_000 });
  return (gh.exitCode === 0 && gh.stdout.toString().trim()) || null;
}

function hostOf(apiUrl: string): string {
  return new URL(apiUrl).host.replace(/^api\./, '');
}
