import { LRUCache } from 'lru-cache';
import { InputError } from '../../core/errors.ts';
import type { Forge, GitRemote, Signer } from '../forge.ts';
import { withoutCredentials } from './address.ts';
import { downloadAttachment } from './attachments.ts';
import { type Client, type ClientOptions, createClient } from './client.ts';
import { openConnection } from './connection.ts';
import { explain } from './errors.ts';
import { Fingerprint } from './fingerprint.ts';
import { readJobLog } from './job-log.ts';
import { changeLabels } from './labels.ts';
import { merge } from './merging.ts';
import { readOpenTitles } from './open-titles.ts';
import { createIssue, deleteComment, editComment, postComment, postReview, react, replyInThread } from './posting.ts';
import { openPull, resolveThread, updatePull } from './pulls.ts';
import { readIssue, readIssues } from './reading.ts';
import { readOpenBranches, readPull, readRecentPulls } from './reading-pulls.ts';
import { requestReview } from './reviewers.ts';
import { createCommit, moveRef, requiresSignatures } from './signing.ts';
import { setStatus } from './statuses.ts';

export interface RepositoryOptions {
  owner: string;
  name: string;
  /** Authorises git over HTTP. */
  token: string;
  /** The checkout's own remote, which may be ssh or a path. Without it, the repository's clone URL is used. */
  gitUrl?: string;
}

export type GitHubOptions = RepositoryOptions &
  Pick<ClientOptions, 'apiUrl' | 'onWait' | 'timing' | 'fetch' | 'direct'>;

const needs = {
  code: 'the permission "contents: read"',
  reading: 'the permissions "issues: read" and "pull-requests: read"',
  issues: 'the permission "issues: write"',
  comments: 'the permission "issues: write" ("pull-requests: write" on a pull request)',
  pulls: 'the permission "pull-requests: write"',
  drafts: 'the permissions "pull-requests: write" and "contents: write"',
  statuses: 'the permission "statuses: write"',
  logs: 'the permission "actions: read"',
  merging: 'the permission "contents: write"',
};

/** A watcher keeps its forge open for days, so what it knows of branch rules must expire. */
const RULES_TTL_MS = 5 * 60_000;

function checkedAccess(options: Pick<GitHubOptions, 'token' | 'apiUrl'>): { token: string; apiUrl: string } {
  const token = options.token.trim();
  if (!/^[!-~]+$/.test(token)) {
    throw new InputError('The GitHub token is empty, or has a space or an unusual character in it. Copy it again.');
  }
  const apiUrl = withoutCredentials(options.apiUrl.trim()).replace(/\/+$/, '');
  if (!/^https?:\/\//i.test(apiUrl) || !URL.canParse(apiUrl)) {
    throw new InputError(`"${apiUrl}" is not an API address. It should look like https://api.github.com.`);
  }
  return { token, apiUrl };
}

export function clientWithToken(options: Omit<GitHubOptions, 'owner' | 'name'>): Client {
  const { token, apiUrl } = checkedAccess(options);
  const { onWait, timing, fetch, direct } = options;
  return createClient({ apiUrl, auth: token, onWait, timing, fetch, direct });
}

export async function openGitHubForge(options: GitHubOptions): Promise<Forge> {
  return openForgeWith(clientWithToken(options), { ...options, token: options.token.trim() });
}

/** For a host with its own way to authenticate, such as an App: it hands `createClient` its `authStrategy`. */
export async function openForgeWith(client: Client, { owner, name, token, gitUrl }: RepositoryOptions): Promise<Forge> {
  async function attempt<T>(to: string, permission: string, work: Promise<T>): Promise<T> {
    try {
      return await work;
    } catch (error) {
      // A proxy's error page may quote the request.
      if (error instanceof Error && error.message.includes(token))
        error.message = error.message.replaceAll(token, '***');
      throw explain(error, { to, needs: permission }, client.apiUrl);
    }
  }

  const session = await attempt(`open ${owner}/${name}`, needs.code, openConnection(client, owner, name));
  const { api } = session;
  const repo = `${api.owner}/${api.name}`;
  const fingerprint = new Fingerprint(api);
  const signatureRules = new LRUCache<string, boolean>({ max: 20, ttl: RULES_TTL_MS });
  const signer: Signer = {
    commit: (...commit) => attempt(`sign a commit in ${repo}`, needs.merging, createCommit(api, ...commit)),
    moveRef: (ref, commit) => attempt(`move ${ref} in ${repo}`, needs.merging, moveRef(api, ref, commit)),
  };

  return {
    repository: { name: repo, defaultBranch: session.defaultBranch, remote: gitRemote(session.url, token, gitUrl) },
    capabilities: { webPages: true, freeReads: false, workflows: true },
    headAtOpening: session.defaultHead,
    account: { login: session.login, identity: session.identity },
    signer: session.login.endsWith('[bot]') ? signer : null,
    async requiresSignatures(branch) {
      const known = signatureRules.get(branch);
      if (known !== undefined) return known;
      const required = await attempt(`read the rules of ${branch}`, needs.code, requiresSignatures(api, branch));
      signatureRules.set(branch, required);
      return required;
    },

    fingerprint: (commits) => attempt(`ask what changed in ${repo}`, needs.reading, fingerprint.take(commits)),

    issue: (number) => attempt(`read ${repo}#${number}`, needs.reading, readIssue(session, number)),
    issues: (closed) => attempt(`list the issues of ${repo}`, needs.reading, readIssues(session, closed)),
    createIssue: (title, body) => attempt(`open an issue in ${repo}`, needs.issues, createIssue(session, title, body)),
    async closeIssue(number) {
      const fields = { issue_number: number, state: 'closed', state_reason: 'completed' };
      await attempt(`close ${repo}#${number}`, needs.issues, api.rest('PATCH /issues/{issue_number}', fields));
    },
    changeLabels: (number, { add, remove }) =>
      attempt(`label ${repo}#${number}`, needs.issues, changeLabels(session, number, add, remove)),

    comment: (number, body) =>
      attempt(`comment on ${repo}#${number}`, needs.comments, postComment(session, number, body)),
    editComment: (number, id, body) =>
      attempt(`edit a comment on ${repo}#${number}`, needs.comments, editComment(session, id, body)),
    deleteComment: (number, id) =>
      attempt(`delete a comment on ${repo}#${number}`, needs.comments, deleteComment(session, id)),
    react: (number, remark, reaction) =>
      attempt(`react on ${repo}#${number}`, needs.comments, react(session, number, remark, reaction)),
    attachment: (url) => downloadAttachment(session, token, url),

    openTitles: () => attempt(`list the issues of ${repo}`, needs.reading, readOpenTitles(session)),
    recentPulls: () => attempt(`list the pull requests of ${repo}`, needs.reading, readRecentPulls(session)),
    pull: (number) => attempt(`read ${repo}#${number}`, needs.reading, readPull(session, number)),
    pullRef: (pull) => `refs/pull/${pull.number}/head`,
    openPull: (pull) =>
      attempt(`open a pull request from ${pull.branch} in ${repo}`, needs.pulls, openPull(session, pull)),
    updatePull(number, change) {
      const permission = change.draft === undefined ? needs.pulls : needs.drafts;
      return attempt(`update ${repo}#${number}`, permission, updatePull(session, number, change));
    },
    async closePull(number) {
      const fields = { pull_number: number, state: 'closed' };
      await attempt(`close ${repo}#${number}`, needs.pulls, api.rest('PATCH /pulls/{pull_number}', fields));
    },
    openBranches: () => attempt(`list the pull requests of ${repo}`, needs.reading, readOpenBranches(session)),
    requestReview: (number, reviewers) =>
      attempt(`ask for a review of ${repo}#${number}`, needs.pulls, requestReview(session, number, reviewers)),
    postReview: (number, review) =>
      attempt(`review ${repo}#${number}`, needs.pulls, postReview(session, number, review)),
    replyInThread: (number, first, body) =>
      attempt(`reply on ${repo}#${number}`, needs.pulls, replyInThread(session, number, first, body)),
    resolveThread: (number, first) =>
      attempt(`resolve a thread on ${repo}#${number}`, needs.drafts, resolveThread(session, number, first)),
    setStatus: (commit, status) =>
      attempt(`set a commit status in ${repo}`, needs.statuses, setStatus(session, commit, status)),
    jobLog: (job) => attempt(`read the log of job ${job} in ${repo}`, needs.logs, readJobLog(session, job)),
    merge: (number, head) => attempt(`merge ${repo}#${number}`, needs.merging, merge(api, number, head)),
  };
}

function gitRemote(webUrl: string, token: string, gitUrl = `${webUrl}.git`): GitRemote {
  const url = withoutCredentials(gitUrl);
  // An origin includes the scheme and the port, so the token never goes over http to a host that speaks https.
  if (!URL.canParse(url) || new URL(url).origin !== new URL(webUrl).origin) return { url };
  return withToken({ url }, token);
}

export function withToken({ url }: GitRemote, token: string): GitRemote {
  return { url, authorization: `Basic ${Buffer.from(`x-access-token:${token}`).toString('base64')}` };
}
