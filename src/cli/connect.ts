/** Finds the forge that a command is meant for, and the credentials for it. */
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { InputError } from '../core/errors.ts';
import type { Voice } from '../core/explain.ts';
import type { Forge } from '../forge/forge.ts';
import { apiUrlFor, parseRemoteUrl, type RemoteAddress, withoutCredentials } from '../forge/github/address.ts';
import { openLocalForge } from '../forge/local/forge.ts';
import { type Checkout, remoteOf } from '../workspace/checkout.ts';
import { runProgram } from '../workspace/program.ts';
import type { ForgeOptions } from './options.ts';
import type { Terminal } from './terminal.ts';

const NOT_GITHUB = /^(gitlab\.com|bitbucket\.org|codeberg\.org|git\.sr\.ht|gitea\.com)$/;
const GITHUB_COM: Pick<RemoteAddress, 'host' | 'protocol'> = { host: 'github.com', protocol: 'https' };

export async function connect(
  terminal: Terminal,
  checkout: Checkout,
  options: ForgeOptions & { readOnly?: boolean },
): Promise<{ forge: Forge; voice: Voice }> {
  const { env } = terminal;
  if (options.local && options.repo) throw new InputError('--local and --repo do not go together. Choose one.');
  const remote = options.local ? null : await remoteOf(checkout);
  if (!remote && !options.repo) return { forge: await openLocalForge(checkout, env, options), voice: 'local' };

  const named = remote && (parseRemoteUrl(remote.configured) ?? parseRemoteUrl(remote.effective));
  const found = named && !NOT_GITHUB.test(named.host) ? named : null;
  const address = options.repo ? { ...GITHUB_COM, ...found, ...parseRepo(options.repo) } : found;
  if (!address) {
    const url = withoutCredentials(remote?.configured ?? '');
    throw new InputError(
      `The remote ${url} is not a GitHub repository. Name one with --repo owner/name, or pass --local.`,
    );
  }
  const apiUrl = env.GITHUB_API_URL?.replace(/\/+$/, '') || apiUrlFor(address);
  if (!URL.canParse(apiUrl)) throw new InputError(`GITHUB_API_URL is ${JSON.stringify(apiUrl)}, which is not a URL.`);
  // A remote that names no repository, such as a mirror on disk, is taken to be the one that --repo names.
  const sameRepository =
    !named ||
    (found && `${found.owner}/${found.name}`.toLowerCase() === `${address.owner}/${address.name}`.toLowerCase());

  const token = await findToken(terminal, checkout, new URL(apiUrl).host.replace(/^api\./, ''));
  const { openGitHubForge } = await import('../forge/github/forge.ts');
  const forge = await openGitHubForge({
    apiUrl,
    owner: address.owner,
    name: address.name,
    token,
    gitUrl: remote && sameRepository ? gitUrl(remote.effective, checkout) : undefined,
    onWait: (reason, ms) => terminal.err(`Waiting ${Math.ceil(ms / 1000)} s: ${reason}`),
  });
  return { forge, voice: 'github' };
}

function parseRepo(text: string): Pick<RemoteAddress, 'owner' | 'name'> {
  const [, owner, name] = /^([\w.-]+)\/([\w.-]+?)(?:\.git)?$/.exec(text) ?? [];
  if (owner && name) return { owner, name };
  throw new InputError(`--repo is ${JSON.stringify(withoutCredentials(text))}, but must be owner/name.`);
}

function gitUrl(remote: string, checkout: Checkout): string {
  return /^[^/]+:/.test(remote) ? withoutCredentials(remote) : resolve(checkout.root, remote);
}

async function findToken({ env }: Terminal, checkout: Checkout, host: string): Promise<string> {
  const given = env.GH_TOKEN?.trim() || env.GITHUB_TOKEN?.trim();
  if (given) return given;
  const gh = await runProgram('gh', ['auth', 'token', '--hostname', host], { env, timeLimitMs: 30_000 });
  const stored = gh.exitCode === 0 && gh.stdout.toString().trim();
  if (stored) return stored;
  const local = existsSync(join(checkout.stateDir, 'issues'))
    ? 'For the issues in .pullwright/'
    : 'To work without GitHub';
  throw new InputError(
    `There is no token for ${host}. Set GH_TOKEN or GITHUB_TOKEN, or run "gh auth login". ${local}, pass --local.`,
  );
}
