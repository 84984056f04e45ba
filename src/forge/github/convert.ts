import type {
  AuthoredText,
  Ci,
  Comment,
  Issue,
  IssueEvent,
  PostedReview,
  Pull,
  Reaction,
  Thread,
} from '../../core/issue/issue.ts';
import { compareText } from '../../core/text/text.ts';
import type {
  EventNode,
  IssueNode,
  LabelNode,
  PullNode,
  RemarkNode,
  ReviewNode,
  ThreadCommentNode,
  ThreadNode,
  WritingNode,
} from './nodes.ts';
import type { ActorOf } from './writers.ts';

/** A node with every page of its lists. */
export interface WholePull {
  node: PullNode;
  reviews: ReviewNode[];
  comments: RemarkNode[];
  threads: WholeThread[];
  ci: Ci;
}

export interface WholeThread {
  node: ThreadNode;
  comments: ThreadCommentNode[];
}

export interface WholeIssue {
  node: IssueNode;
  labels: LabelNode[];
  events: EventNode[];
  pulls: WholePull[];
}

const pullStates = { OPEN: 'open', CLOSED: 'closed', MERGED: 'merged' } as const;
const reviewStates = {
  APPROVED: 'approved',
  CHANGES_REQUESTED: 'changes-requested',
  COMMENTED: 'commented',
  DISMISSED: 'dismissed',
} as const;

export const reactionContents: Record<Reaction, string> = { eyes: 'EYES', '+1': 'THUMBS_UP', '-1': 'THUMBS_DOWN' };

export function toIssue({ node, labels, events, pulls }: WholeIssue, actorOf: ActorOf): Issue {
  const repository = node.url.replace(/issues\/\d+$/, '');
  const linked = (node.ifPermittedLinked?.nodes ?? [])
    .filter(({ url, number }) => url.startsWith(repository) && !pulls.some((pull) => pull.node.number === number))
    .map(({ number, state, createdAt, closedAt }) => ({ number, state: pullStates[state], createdAt, closedAt }));
  return {
    ...(linked.length > 0 && { linked }),
    ...toWriting(node, actorOf),
    number: node.number,
    title: node.title,
    url: node.url,
    open: node.state === 'OPEN',
    labels: labels.map((label) => label.name),
    events: events.map((event) => toEvent(event, actorOf)),
    pulls: pulls.map((pull) => toPull(pull, actorOf)).sort((a, b) => a.number - b.number),
  };
}

export function toPull({ node, reviews, comments, threads, ci }: WholePull, actorOf: ActorOf): Pull {
  return {
    ...toWriting(node, actorOf),
    number: node.number,
    title: node.title,
    url: node.url,
    state: pullStates[node.state],
    draft: node.isDraft,
    branch: node.headRefName,
    baseBranch: node.baseRefName,
    head: node.headRefOid,
    fromFork: node.isCrossRepository,
    ...(node.locked && { locked: true }),
    closedAt: node.closedAt,
    reviews: reviews.map((review) => toReview(review, actorOf)).sort((a, b) => compareText(a.createdAt, b.createdAt)),
    comments: comments.map((comment) => toComment(comment, actorOf)),
    threads: threads.map((thread) => toThread(thread, actorOf)).filter((thread) => thread.comments.length > 0),
    ci,
  };
}

// A review and its comments are created when the reviewer starts to write, which nobody else sees.
function toReview(node: ReviewNode, actorOf: ActorOf): PostedReview {
  return {
    ...toComment(node, actorOf),
    createdAt: node.submittedAt ?? node.createdAt,
    state: reviewStates[node.state],
  };
}

function toThread({ node, comments }: WholeThread, actorOf: ActorOf): Thread {
  return {
    path: node.path,
    // On the left side, the number is that of a line in the old file.
    line: node.subjectType === 'LINE' && node.diffSide === 'RIGHT' ? node.line : null,
    resolved: node.isResolved,
    comments: comments.flatMap((comment) => {
      if (comment.state === 'PENDING' || !comment.pullRequestReview) return [];
      const createdAt = comment.publishedAt ?? comment.createdAt;
      return { ...toComment(comment, actorOf), createdAt, review: comment.pullRequestReview.fullDatabaseId };
    }),
  };
}

function toComment(node: RemarkNode, actorOf: ActorOf): Comment {
  const given = (node.reactionGroups ?? []).filter((group) => group.viewerHasReacted).map((group) => group.content);
  const reactions = (['eyes', '+1', '-1'] as const).filter((reaction) => given.includes(reactionContents[reaction]));
  return { id: node.fullDatabaseId, ...toWriting(node, actorOf), reactions };
}

function toWriting(node: WritingNode, actorOf: ActorOf): AuthoredText {
  const lastEdit = node.lastEditedAt ? { by: actorOf(node.editor), at: node.lastEditedAt } : null;
  return { body: node.body, author: actorOf(node.author), createdAt: node.createdAt, lastEdit };
}

function toEvent(node: EventNode, actorOf: ActorOf): IssueEvent {
  if (node.__typename === 'IssueComment') return { kind: 'comment', ...toComment(node, actorOf) };
  const happening = { by: actorOf(node.actor), at: node.createdAt };
  switch (node.__typename) {
    case 'LabeledEvent':
      return { kind: 'labeled', label: node.label.name, ...happening };
    case 'UnlabeledEvent':
      return { kind: 'unlabeled', label: node.label.name, ...happening };
    case 'ClosedEvent':
      return { kind: 'closed', ...happening };
    case 'ReopenedEvent':
      return { kind: 'reopened', ...happening };
    case 'RenamedTitleEvent':
      return { kind: 'renamed', ...happening };
  }
}
