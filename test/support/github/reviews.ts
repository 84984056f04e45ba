import { requireAuthorOr, requireRole } from './access.ts';
import { hasCommit } from './bare.ts';
import { hunksOf } from './diffs.ts';
import { isLockedFor, writing } from './issues.ts';
import { checkBody, checkPresent, Refusal } from './refusal.ts';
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
  if (isLockedFor(actor, issue)) throw refuse('lock prevents review');
  const { pull } = issue;
  pull.reviewTries = { ...pull.reviewTries, [commit]: (pull.reviewTries?.[commit] ?? 0) + 1 };
  if (!hasCommit(hub, commit) || pull.reviewTries[commit] <= hub.settings.reviewsBeforeHeadIsKnown) {
    throw refuse('The commitOID is not part of the pull request');
  }
  if (comments.some((comment) => !comment.body.trim())) throw refuse('Body cannot be blank');
  checkNonePending(actor, issue);
  for (const comment of comments) checkOnDiff(hub, issue.pull, commit, comment);

  const review = newReview(hub, actor, issue, { body, state: states[event] ?? 'PENDING', commit, comments });
  const threads = comments.map(({ path, line, start_line: startLine = null, side = 'RIGHT', body }) => {
    const thread = { id: nextId(hub), issue, commit, path, line, startLine, side, resolved: false, comments: [] };
    thread.comments.push({ ...writing(hub, actor, body), issue, thread, review });
    return thread;
  });
  submit(
    hub,
    review,
    threads.map((thread) => thread.comments[0]),
    () => issue.pull.threads.push(...threads),
  );
  return review;
}

/** A reply comes with an empty review of its own. */
export function addReply(hub, actor, thread, body) {
  const { issue } = thread;
  checkPresent('PullRequestReviewComment', 'body', body);
  checkBody('PullRequestReviewComment', body);
  if (isLockedFor(actor, issue)) throw refuse('lock prevents review');
  checkNonePending(actor, issue);
  const review = newReview(hub, actor, issue, { body: '', state: 'COMMENTED', commit: issue.pull.head, comments: [] });
  const comment = { ...writing(hub, actor, body), issue, thread, review };
  submit(hub, review, [comment], () => thread.comments.push(comment));
  return comment;
}

function newReview(hub, actor, issue, { body, ...details }) {
  return { ...writing(hub, actor, body), ...details, issue };
}

function submit(hub, review, comments, addComments) {
  const { author: actor, issue } = review;
  const pending = review.state === 'PENDING';
  change(hub, { name: 'pull_request_review', action: pending ? 'started' : 'submitted', actor, issue, review }, () => {
    issue.pull.reviews.push(review);
    addComments();
  });
  for (const comment of pending ? [] : comments) {
    change(hub, { name: 'pull_request_review_comment', action: 'created', actor, issue, comment }, () => {});
  }
}

function checkNonePending(actor, issue) {
  if (!issue.pull.reviews.some((review) => review.state === 'PENDING' && review.author === actor)) return;
  throw refuse('User can only have one pending review per pull request');
}

/** Edits a review or a comment in a thread. */
export function editRemark(hub, actor, remark, body) {
  requireAuthorOr('write', actor, remark);
  const about = remark.thread
    ? { name: 'pull_request_review_comment', comment: remark }
    : { name: 'pull_request_review', review: remark };
  change(hub, { ...about, action: 'edited', actor, issue: remark.issue }, () => {
    Object.assign(remark, { body, updatedAt: now(hub), lastEdit: { by: actor, at: now(hub) } });
  });
}

export function dismissReview(hub, actor, review) {
  requireRole(actor, 'write');
  if (review.state === 'COMMENTED') throw refuse('Can not dismiss a commented pull request review');
  change(hub, { name: 'pull_request_review', action: 'dismissed', actor, issue: review.issue, review }, () => {
    review.state = 'DISMISSED';
  });
}

export function deleteThreadComment(hub, actor, comment) {
  requireAuthorOr('write', actor, comment);
  const { issue, thread } = comment;
  change(hub, { name: 'pull_request_review_comment', action: 'deleted', actor, issue, comment }, () => {
    thread.comments = thread.comments.filter((one) => one !== comment);
    issue.pull.threads = issue.pull.threads.filter((one) => one.comments.length > 0);
  });
}

export function resolveThread(hub, actor, thread) {
  const { issue } = thread;
  requireAuthorOr('write', actor, issue);
  change(hub, { name: 'pull_request_review_thread', action: 'resolved', actor, issue, thread }, () => {
    thread.resolved = true;
  });
}

export function commentsSeenBy(user, thread) {
  return thread.comments.filter(({ review }) => review.state !== 'PENDING' || review.author === user);
}

export function reviewsSeenBy(user, issue) {
  return issue.pull.reviews.filter((review) => review.state !== 'PENDING' || review.author === user);
}

function checkOnDiff(hub, pull, commit, { path, line, side = 'RIGHT', start_line, start_side = side }) {
  const base = pull.merged ? pull.baseHead : hub.branches.get(pull.base);
  const hunks = hunksOf(hub, `${base}...${commit}`, path, 3);
  if (hunks.length === 0) throw refuse('Path could not be resolved');
  if (start_side === side && start_line >= line)
    throw refuse('Pull request review thread start line must precede the end line.');
  if (!hunks.some((hunk) => holds(hunk[side], line) && holds(hunk[start_side], start_line ?? line))) {
    throw refuse('Line could not be resolved');
  }
}

function holds({ first, count }, line) {
  return line >= first && line < first + count;
}
