import { requireAuthorOr } from './access.ts';
import { git, isAncestor, tryGit } from './bare.ts';
import { closeByKeywords, issueNumbered, markClosed, openIssue, reopenIssue } from './issues.ts';
import { invalid, notFound, Refusal } from './refusal.ts';
import { change, now } from './state.ts';

const noDrafts = 'Draft pull requests are not supported in this repository.';

export function allPulls(hub) {
  return [...hub.issues.values()].filter((issue) => issue.pull);
}

export function pullNumbered(hub, number) {
  const issue = issueNumbered(hub, number);
  if (!issue.pull) throw notFound();
  return issue;
}

export function pullState(issue) {
  if (issue.open) return 'open';
  return issue.pull.merged ? 'merged' : 'closed';
}

function refuse(message) {
  return invalid('PullRequest', { message });
}

// Only the same head into the same base is a duplicate.
function checkNoDuplicate(hub, { forkOwner, branch, base }) {
  const exists = allPulls(hub).some(
    ({ open, pull }) => open && pull.forkOwner === forkOwner && pull.branch === branch && pull.base === base,
  );
  if (exists) throw refuse(`A pull request already exists for ${forkOwner?.login ?? hub.settings.owner}:${branch}.`);
}

/** With `forkHead`, the branch is in the actor's fork and that commit is its tip. */
export function openPull(hub, actor, { title, body, branch, base, draft = false, forkHead }) {
  if (actor.login === 'github-actions[bot]' && !hub.settings.actionsMayCreatePulls) {
    throw new Refusal(403, 'GitHub Actions is not permitted to create or approve pull requests.');
  }
  const head = forkHead ?? hub.branches.get(branch);
  const baseHead = hub.branches.get(base);
  if (!baseHead) throw invalid('PullRequest', { field: 'base', code: 'invalid' });
  if (!head) throw invalid('PullRequest', { field: 'head', code: 'invalid' });
  const pull = {
    branch,
    base,
    head,
    baseHead,
    draft,
    forkOwner: forkHead ? actor : null,
    merged: null,
    reviews: [],
    threads: [],
  };
  checkNoDuplicate(hub, pull);
  const shared = tryGit(hub.gitDir, 'merge-base', head, baseHead)?.trim();
  if (!shared) throw refuse(`The ${branch} branch has no history in common with ${base}`);
  if (shared === head) throw refuse(`No commits between ${base} and ${branch}`);
  if (draft && !hub.settings.drafts) throw refuse(noDrafts);
  const issue = openIssue(hub, actor, { title, body, pull });
  git(hub.gitDir, 'update-ref', `refs/pull/${issue.number}/head`, head);
  return issue;
}

export function moveHead(hub, actor, issue, head) {
  if (head === issue.pull.head) return;
  change(hub, { name: 'pull_request', action: 'synchronize', actor, issue, before: issue.pull.head }, () => {
    issue.pull.head = head;
    git(hub.gitDir, 'update-ref', `refs/pull/${issue.number}/head`, head);
  });
}

export function setDraft(hub, actor, issue, draft) {
  requireAuthorOr('write', actor, issue);
  if (!issue.open) throw refuse('Pull request is closed');
  if (draft && !hub.settings.drafts) throw refuse(noDrafts);
  if (draft === issue.pull.draft) return;
  change(hub, { name: 'pull_request', action: draft ? 'converted_to_draft' : 'ready_for_review', actor, issue }, () => {
    issue.pull.draft = draft;
  });
}

export function reopenPull(hub, actor, issue) {
  if (issue.open) return;
  const { pull } = issue;
  if (pull.merged) throw refuse('state cannot be changed. The pull request has been merged.');
  const head = pull.forkOwner ? pull.head : hub.branches.get(pull.branch);
  if (!head) throw refuse(`state cannot be changed. The ${pull.branch} branch has been deleted.`);
  if (!isAncestor(hub, pull.head, head)) {
    throw refuse(`state cannot be changed. The ${pull.branch} branch was force-pushed or recreated.`);
  }
  checkNoDuplicate(hub, pull);
  reopenIssue(hub, actor, issue);
  moveHead(hub, actor, issue, head);
}

export function markMerged(hub, actor, issue, commit) {
  // A merge has no event of its own: it is a `closed` whose pull request says that it was merged.
  issue.pull.merged = { by: actor, at: now(hub), commit };
  markClosed(hub, actor, issue);
  if (issue.pull.base === hub.settings.defaultBranch) closeByKeywords(hub, actor, issue.body);
}
