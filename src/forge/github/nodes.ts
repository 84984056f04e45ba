import * as z from 'zod';

/** What we ask GraphQL for, each fragment beside the parser of its answer. */

export interface Page<T> {
  nodes: T[];
  pageInfo: { hasNextPage: boolean; endCursor: string | null };
}

export function pageOf<T>(node: z.ZodType<T>): z.ZodType<Page<T>> {
  return z.object({
    nodes: z.array(node.nullable()).transform((nodes) => nodes.filter((one) => one !== null)),
    pageInfo: z.object({ hasNextPage: z.boolean(), endCursor: z.string().nullable() }),
  });
}

/** A list that GitHub hands out a page at a time. */
export interface Connection<T> {
  /** The selection of one page, under the name `as`. */
  select(as: string, after?: string | null): string;
  page: z.ZodType<Page<T>>;
}

export function connection<T>(field: string, args: string, fields: string, node: z.ZodType<T>): Connection<T> {
  return {
    select: (as, after) =>
      `${as}: ${field}(${args}${after ? `, after: ${JSON.stringify(after)}` : ''}) ` +
      `{ nodes { ${fields} } pageInfo { hasNextPage endCursor } }`,
    page: pageOf(node),
  };
}

export const oldestFirst = 'orderBy: { field: CREATED_AT, direction: ASC }';

const actorFields = '{ __typename login }';
const actor = z.object({ __typename: z.string(), login: z.string() }).nullable();
export type ActorNode = z.infer<typeof actor>;

const writingFields = `body createdAt lastEditedAt author ${actorFields} editor ${actorFields}`;
const writing = z.object({
  body: z.string(),
  createdAt: z.string(),
  lastEditedAt: z.string().nullable(),
  author: actor,
  editor: actor,
});
export type WritingNode = z.infer<typeof writing>;

const label = z.object({ id: z.string(), name: z.string() });
export type LabelNode = z.infer<typeof label>;
export const labels = connection('labels', 'first: 100', 'id name', label);

const happening = { actor, createdAt: z.string() };
const event = z.discriminatedUnion('__typename', [
  // `databaseId` is declared as 32 bits, which comment ids have outgrown.
  writing.extend({ __typename: z.literal('IssueComment'), fullDatabaseId: z.string().transform(Number) }),
  z.object({ __typename: z.enum(['LabeledEvent', 'UnlabeledEvent']), label: label.pick({ name: true }), ...happening }),
  z.object({ __typename: z.enum(['ClosedEvent', 'ReopenedEvent', 'RenamedTitleEvent']), ...happening }),
]);
export type EventNode = z.infer<typeof event>;
const eventTypes = 'ISSUE_COMMENT, LABELED_EVENT, UNLABELED_EVENT, CLOSED_EVENT, REOPENED_EVENT, RENAMED_TITLE_EVENT';
export const timeline = connection('timelineItems', `first: 100, itemTypes: [${eventTypes}]`, '...EventFields', event);

const review = z.object({ body: z.string(), author: actor });
export type ReviewNode = z.infer<typeof review>;
const submitted = 'states: [COMMENTED, APPROVED, CHANGES_REQUESTED, DISMISSED]';
export const reviews = connection('reviews', `first: 100, ${submitted}`, `body author ${actorFields}`, review);

const thread = writing.extend({ id: z.string(), number: z.number(), title: z.string(), url: z.string() });

export const issueNode = thread.extend({
  state: z.enum(['OPEN', 'CLOSED']),
  labels: labels.page,
  timeline: timeline.page,
});
export type IssueNode = z.infer<typeof issueNode>;

export const pullNode = thread.extend({
  state: z.enum(['OPEN', 'CLOSED', 'MERGED']),
  isDraft: z.boolean(),
  headRefName: z.string(),
  headRefOid: z.string(),
  baseRefName: z.string(),
  isCrossRepository: z.boolean(),
  closedAt: z.string().nullable(),
  reviews: reviews.page.optional(),
});
export type PullNode = z.infer<typeof pullNode>;

/** A fragment may use only those after it. */
const fragments = {
  IssueFields: `on Issue {
    id number title url state ${writingFields} ${labels.select('labels')} ${timeline.select('timeline')}
  }`,
  PullFields: `on PullRequest {
    id number title url state ${writingFields} isDraft headRefName headRefOid baseRefName isCrossRepository closedAt
  }`,
  EventFields: `on IssueTimelineItems {
    __typename
    ... on IssueComment { fullDatabaseId ${writingFields} }
    ... on LabeledEvent { createdAt actor ${actorFields} label { name } }
    ... on UnlabeledEvent { createdAt actor ${actorFields} label { name } }
    ... on ClosedEvent { createdAt actor ${actorFields} }
    ... on ReopenedEvent { createdAt actor ${actorFields} }
    ... on RenamedTitleEvent { createdAt actor ${actorFields} }
  }`,
};

/** Appends the fragments that the query uses. GraphQL refuses a document that has any other. */
export function withFragments(query: string): string {
  let document = query;
  for (const [name, text] of Object.entries(fragments)) {
    if (document.includes(`{ ...${name} `)) document += `\nfragment ${name} ${text}`;
  }
  return document;
}
