import type { Issue, IssueEvent, Pull, Writing } from '../../core/issue.ts';
import type { EventNode, IssueNode, LabelNode, PullNode, ReviewNode, WritingNode } from './nodes.ts';
import type { ActorOf } from './writers.ts';

/** A node with every page of its lists. */
export interface WholePull {
  node: PullNode;
  reviews: ReviewNode[];
}

export interface WholeIssue {
  node: IssueNode;
  labels: LabelNode[];
  events: EventNode[];
  pulls: WholePull[];
}

const pullStates = { OPEN: 'open', CLOSED: 'closed', MERGED: 'merged' } as const;

export function toIssue({ node, labels, events, pulls }: WholeIssue, actorOf: ActorOf): Issue {
  return {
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

export function toPull({ node, reviews }: WholePull, actorOf: ActorOf): Pull {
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
    closedAt: node.closedAt,
    reviews: reviews.map((review) => ({ author: actorOf(review.author), body: review.body })),
  };
}

function toWriting(node: WritingNode, actorOf: ActorOf): Writing {
  const lastEdit = node.lastEditedAt ? { by: actorOf(node.editor), at: node.lastEditedAt } : null;
  return { body: node.body, author: actorOf(node.author), createdAt: node.createdAt, lastEdit };
}

function toEvent(node: EventNode, actorOf: ActorOf): IssueEvent {
  if (node.__typename === 'IssueComment') {
    return { kind: 'comment', id: node.fullDatabaseId, ...toWriting(node, actorOf) };
  }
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
