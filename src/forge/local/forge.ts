import { basename } from 'node:path';
import type { Checkout } from '../../workspace/checkout.ts';
import type { Forge } from '../forge.ts';
import { Branches } from './branches.ts';
import { changeLabels, closeIssue, createIssue, readIssue, readIssues, readOpenTitles } from './issues.ts';
import type { Local } from './local.ts';
import {
  closePull,
  merge,
  openPull,
  pullRef,
  readOpenBranches,
  readPull,
  readRecentPulls,
  setStatus,
  updatePull,
} from './pulls.ts';
import { deleteComment, editComment, postComment, postReview, react, replyInThread, resolveThread } from './remarks.ts';
import { Store } from './store.ts';

/** With `readOnly`, what the forge notices about branches is not written down. */
export async function openLocalForge(
  checkout: Checkout,
  env: Record<string, string>,
  { readOnly = false }: { readOnly?: boolean } = {},
): Promise<Forge> {
  const store = new Store(checkout.stateDir);
  const branches = new Branches(checkout, env);
  const stored = store.forge()?.defaultBranch;
  const defaultBranch = stored && (await branches.heads()).has(stored) ? stored : await branches.guessDefault();
  const repository = { name: basename(checkout.root), defaultBranch, remote: { url: checkout.root } };
  const local: Local = { repository, store, branches, git: checkout.git, readOnly, earlyStatuses: [] };

  return {
    repository,
    capabilities: { webPages: false, freeReads: true, workflows: false },
    account: readOnly ? null : userOf(checkout),
    signer: null,
    requiresSignatures: async () => false,

    fingerprint: async () => store.fingerprint(),

    issue: (number) => readIssue(local, number),
    issues: (closed) => readIssues(local, closed),
    createIssue: (title, body) => createIssue(local, title, body),
    closeIssue: (number) => closeIssue(local, number),
    changeLabels: (number, { add, remove }) => changeLabels(local, number, add, remove),

    comment: (number, body) => postComment(local, number, body),
    editComment: (number, id, body) => editComment(local, number, id, body),
    deleteComment: (number, id) => deleteComment(local, number, id),
    react: (number, remark, reaction) => react(local, number, remark, reaction),
    // Nothing can be attached here, and no CI runs.
    attachment: async () => null,
    jobLog: async () => null,

    openTitles: () => readOpenTitles(local),
    recentPulls: () => readRecentPulls(local),
    pull: (number) => readPull(local, number),
    pullRef,
    openPull: (pull) => openPull(local, pull),
    updatePull: (number, change) => updatePull(local, number, change),
    closePull: (number) => closePull(local, number),
    openBranches: () => readOpenBranches(local),
    // The only person here is the one who runs us.
    requestReview: async () => [],
    postReview: (number, review) => postReview(local, number, review),
    replyInThread: (number, first, body) => replyInThread(local, number, first, body),
    resolveThread: (number, first) => resolveThread(local, number, first),
    setStatus: (commit, status) => setStatus(local, commit, status),
    merge: (number, head) => merge(local, number, head),
  };
}

/** The user will push our commits, so they get an author whom the user's server knows. */
function userOf(checkout: Checkout): Forge['account'] {
  const settings = new Map(checkout.settings);
  const [name, email] = ['name', 'email'].map((key) => settings.get(`user.${key}`)?.replace(/[<>]/g, '').trim());
  return name && email ? { login: name, identity: `${name} <${email}>` } : null;
}
