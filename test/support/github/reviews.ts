import { git, tryGit } from './bare.ts';
import { Refusal } from './refusal.ts';
import { change, nextId, now } from './state.ts';

const states = { APPROVE: 'APPROVED', REQUEST_CHANGES: 'CHANGES_REQUESTED', COMMENT: 'COMMENTED' };

function refuse(message) {
  return new Refusal(422, 'Unprocessable Entity', [message]);
}

/** Without an `event` the review stays pending, and only its author sees it. */
export function addReview(hub, actor, issue, { event, body = '', commit = issue.pull.head, comments = [] }) {
  if (actor === issue.author && event === 'APPROVE') throw refuse('Can not approve your own pull request');
  if (actor === issue.author && event === 'REQUEST_CHANGES') {
    throw refuse('Can not request changes on your own pull request');
  }
  if (event && event !== 'APPROVE' && !body.trim() && comments.length === 0) throw refuse('Body cannot be blank');
  if ([body, ...comments.map((comment) => comment.body)].some((text) => [...text].length > 65_536)) {
    throw refuse('Body is too long (maximum is 65536 characters)');
  }
  if (!/^[0-9a-f]{40}$/.test(commit) || tryGit(hub.gitDir, 'cat-file', '-e', `${commit}^{commit}`) === null) {
    throw refuse('The commitOID is not part of the pull request');
  }
  for (const comment of comments) checkOnDiff(hub, issue.pull, commit, comment);

  const state = states[event] ?? 'PENDING';
  const review = { id: nextId(hub), author: actor, body, state, commit, comments, createdAt: now(hub), issue };
  change(hub, { name: 'pull_request_review', action: event ? 'submitted' : 'started', actor, issue, review }, () => {
    issue.pull.reviews.push(review);
  });
  return review;
}

export function reviewsSeenBy(user, issue) {
  return issue.pull.reviews.filter((review) => review.state !== 'PENDING' || review.author === user);
}

function checkOnDiff(hub, pull, commit, { path, line, side = 'RIGHT', start_line = line, start_side = side }) {
  const base = pull.merged ? pull.baseHead : hub.branches.get(pull.base);
  const diff = git(hub.gitDir, '--literal-pathspecs', 'diff', `${base}...${commit}`, '--', path);
  if (!diff) throw refuse('Path could not be resolved');
  const hunks = [...diff.matchAll(/^@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@/gm)].map((match) => ({
    LEFT: { first: Number(match[1]), count: Number(match[2] ?? 1) },
    RIGHT: { first: Number(match[3]), count: Number(match[4] ?? 1) },
  }));
  if (!hunks.some((hunk) => holds(hunk[side], line) && holds(hunk[start_side], start_line))) {
    throw refuse('Line could not be resolved');
  }
}

function holds({ first, count }, line) {
  return line >= first && line < first + count;
}
