import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { git, isAncestor } from './bare.ts';
import { closeByKeywords, markClosed } from './issues.ts';
import { allPulls, markMerged, moveHead } from './pulls.ts';
import { change } from './state.ts';

/** Does what GitHub does after a push, for every branch that has moved since the last look, however it moved. */
export function noticePushes(hub, actor = hub.users.get('maintainer')) {
  const fingerprint = fingerprintOfRefs(hub);
  if (fingerprint === hub.refsFingerprint) return;
  hub.refsFingerprint = fingerprint;

  const current = readBranches(hub);
  const pushes = [...new Set([...hub.branches.keys(), ...current.keys()])]
    .map((branch) => ({ branch, before: hub.branches.get(branch), after: current.get(branch) }))
    .filter(({ before, after }) => before !== after);
  for (const push of pushes) {
    change(hub, { name: 'push', actor, ...push }, () => {
      if (push.after) hub.branches.set(push.branch, push.after);
      else hub.branches.delete(push.branch);
    });
  }

  const moved = new Set(pushes.map((push) => push.branch));
  for (const issue of allPulls(hub)) if (issue.open) followBranches(hub, actor, issue, moved);

  const landed = pushes.find((push) => push.branch === hub.settings.defaultBranch);
  if (!landed?.before || !landed.after) return;
  closeByKeywords(hub, actor, git(hub.gitDir, 'log', '--format=%B', `${landed.before}..${landed.after}`));
}

/** Null deletes the branch. */
export function setBranch(hub, actor, branch, commit) {
  const ref = `refs/heads/${branch}`;
  git(hub.gitDir, 'update-ref', ...(commit ? [ref, commit] : ['-d', ref]));
  noticePushes(hub, actor);
}

function followBranches(hub, actor, issue, moved) {
  const { pull } = issue;
  const baseMoved = moved.has(pull.base);
  if (!baseMoved && (pull.forkOwner || !moved.has(pull.branch))) return;
  const head = pull.forkOwner ? pull.head : hub.branches.get(pull.branch);
  const base = hub.branches.get(pull.base);
  if (head) moveHead(hub, actor, issue, head);
  const contained = base && isAncestor(hub, pull.head, base);
  if (contained && baseMoved) markMerged(hub, actor, issue, base);
  else if (contained || !head || !base) markClosed(hub, actor, issue);
}

function readBranches(hub) {
  const lines = git(hub.gitDir, 'for-each-ref', '--format=%(refname:lstrip=2) %(objectname)', 'refs/heads').split('\n');
  return new Map(lines.filter(Boolean).map((line) => line.split(' ')));
}

// This runs before every request, where starting git would cost more than the request itself.
function fingerprintOfRefs(hub) {
  try {
    const heads = readdirSync(join(hub.gitDir, 'refs/heads'), { recursive: true });
    return ['packed-refs', ...heads.map((name) => `refs/heads/${name}`)]
      .map((path) => `${path} ${contentOf(join(hub.gitDir, path))}`)
      .join();
  } catch (error) {
    if (error.code !== 'ENOENT') throw error;
    return Symbol('a push is removing a folder');
  }
}

function contentOf(path) {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    if (error.code === 'ENOENT' || error.code === 'EISDIR') return '';
    throw error;
  }
}
