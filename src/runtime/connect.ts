/** Finds the forge that a command is meant for, and the credentials for it. */
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { InputError } from '../core/errors.ts';
import type { Forge } from '../forge/forge.ts';
import { apiUrlFor, parseRemoteUrl, type RemoteAddress, withoutCredentials } from '../forge/github/address.ts';
import { type GitHubOptions, openGitHubForge } from '../forge/github/forge.ts';
import { openWorkflowRunsWithToken } from '../forge/github/workflow-runs.ts';
import { openLocalForge } from '../forge/local/forge.ts';
import type { WorkflowRuns } from '../forge/workflow-runs.ts';
import { type Checkout, remoteOf } from '../workspace/checkout.ts';
import { proxyFetch, proxyFor } from '../workspace/proxy-fetch.ts';
import type { ForgeOptions } from './options.ts';
import type { Terminal } from './terminal.ts';
import { findToken, NotOnGitHub, noToken } from './token.ts';

type GitHubAddress = Omit<GitHubOptions, 'token'>;

const NOT_GITHUB = /^(gitlab\.com|bitbucket\.org|codeberg\.org|git\.sr\.ht|gitea\.com)$/;
const GITHUB_COM: Pick<RemoteAddress, 'host' | 'protocol'> = { host: 'github.com', protocol: 'https' };

/** `gitHubName` is `owner/name`, or null for the local forge. */
export async function connect(
  terminal: Terminal,
  checkout: Checkout,
  options: ForgeOptions & { readOnly?: boolean },
): Promise<{ forge: Forge; gitHubName: string | null; workflowRuns?: WorkflowRuns }> {
  if (options.local && options.repo) throw new InputError('--local and --repo do not go together. Choose one.');
  const address = options.local ? null : await findGitHub(terminal, checkout, options);
  if (!address) return { forge: await openLocalForge(checkout, terminal.env, options), gitHubName: null };
  const token = await findToken(terminal.env, address.apiUrl, { remember: !options.readOnly });
  if (!token) {
    const local = existsSync(join(checkout.stateDir, 'issues'))
      ? 'For the issues in .pullwright/'
      : 'To work without GitHub';
    throw new InputError(`${noToken(address.apiUrl)} ${local}, pass --local.`);
  }
  terminal.secrets.add('the GitHub token', token);
  const access = { ...address, token, direct: !proxyFor(new URL(address.apiUrl), terminal.env) };
  const forge = await openGitHubForge(access);
  return {
    forge,
    gitHubName: forge.repository.name,
    workflowRuns: openWorkflowRunsWithToken(access, forge.repository),
  };
}

/** The repository that the remote or --repo names. Null when there is neither. It makes no request. */
export async function findGitHub(
  terminal: Terminal,
  checkout: Checkout,
  options: Pick<ForgeOptions, 'repo'>,
): Promise<GitHubAddress | null> {
  const { env } = terminal;
  const remote = await remoteOf(checkout);
  if (!remote && !options.repo) return null;

  const named = remote && (parseRemoteUrl(remote.configured) ?? parseRemoteUrl(remote.effective));
  const found = named && !NOT_GITHUB.test(named.host) ? named : null;
  const address = options.repo ? { ...GITHUB_COM, ...found, ...parseRepo(options.repo) } : found;
  if (!address) {
    const url = withoutCredentials(remote?.configured ?? '');
    throw new NotOnGitHub(
      `The remote ${url} is not a GitHub repository. Name one with --repo owner/name, or pass --local.`,
    );
  }
  const apiUrl = env.GITHUB_API_URL?.replace(/\/+$/, '') || apiUrlFor(address);
  if (!URL.canParse(apiUrl)) throw new InputError(`GITHUB_API_URL is ${JSON.stringify(apiUrl)}, which is not a URL.`);
  // A remote that names no repository, such as a mirror on disk, is taken to be the one that --repo names.
  const sameRepository =
    !named ||
    (found && `${found.owner}/${found.name}`.toLowerCase() === `${address.owner}/${address.name}`.toLowerCase());

  return {
    apiUrl,
    owner: address.owner,
    name: address.name,
    gitUrl: remote && sameRepository ? gitUrl(remote.effective, checkout) : undefined,
    fetch: proxyFetch(env),
    onWait: (reason, ms) => terminal.err(`Waiting ${Math.ceil(ms / 1000)} s: ${reason}`),
  };
}

function parseRepo(text: string): Pick<RemoteAddress, 'owner' | 'name'> {
  const [, owner, name] = /^([\w.-]+)\/([\w.-]+?)(?:\.git)?$/.exec(text) ?? [];
  if (owner && name) return { owner, name };
  throw new InputError(`--repo is ${JSON.stringify(withoutCredentials(text))}, but must be owner/name.`);
}

function gitUrl(remote: string, checkout: Checkout): string {
  return /^[^/]+:/.test(remote) ? withoutCredentials(remote) : resolve(checkout.root, remote);
}
