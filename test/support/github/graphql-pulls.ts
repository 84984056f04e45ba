import { requirePermission } from './access.ts';
import { currentLine } from './diffs.ts';
import { commitNode } from './graphql-checks.ts';
import { connection, remarkFields } from './graphql-parts.ts';
import { allPulls } from './pulls.ts';
import { nodeId } from './rest-shapes.ts';
import { commentsSeenBy, reviewsSeenBy } from './reviews.ts';

export function pullFields(view, issue) {
  const { user } = view.caller;
  const { pull } = issue;
  return {
    isDraft: pull.draft,
    headRefName: pull.branch,
    headRefOid: pull.head,
    baseRefName: pull.base,
    isCrossRepository: pull.forkOwner !== null,
    merged: pull.merged !== null,
    reviews({ states, ...page }) {
      const reviews = reviewsSeenBy(user, issue).filter((review) => !states || states.includes(review.state));
      return connection(reviews, page, (review) => reviewNode(view, review));
    },
    reviewThreads(page) {
      const threads = pull.threads.filter((thread) => commentsSeenBy(user, thread).length > 0);
      return connection(threads, page, (thread) => reviewThreadNode(view, thread));
    },
    commits({ last }) {
      if (last !== 1) throw new Error('Only the last commit of a pull request is simulated');
      return { nodes: [{ commit: commitNode(view, pull.head) }] };
    },
  };
}

export function reviewThreadWithId(view, id) {
  requirePermission(view.caller, 'pull_requests', 'read');
  const thread = allPulls(view.hub)
    .flatMap(({ pull }) => pull.threads)
    .find((one) => nodeId('PRRT', one) === id);
  return thread && reviewThreadNode(view, thread);
}

function reviewNode(view, review) {
  const submittedAt = review.state === 'PENDING' ? null : review.createdAt;
  return { ...remarkFields(view, 'PRR', review), state: review.state, submittedAt, commit: { oid: review.commit } };
}

function reviewThreadNode(view, thread) {
  return {
    __typename: 'PullRequestReviewThread',
    id: nodeId('PRRT', thread),
    path: thread.path,
    line: () => currentLine(view.hub, thread),
    isResolved: thread.resolved,
    diffSide: thread.side,
    subjectType: 'LINE',
    comments: (page) =>
      connection(commentsSeenBy(view.caller.user, thread), page, (one) => threadCommentNode(view, one)),
  };
}

function threadCommentNode(view, comment) {
  const pending = comment.review.state === 'PENDING';
  return {
    ...remarkFields(view, 'PRRC', comment),
    state: pending ? 'PENDING' : 'SUBMITTED',
    publishedAt: pending ? null : comment.createdAt,
    pullRequestReview: () => reviewNode(view, comment.review),
  };
}
