import { graphqlContents } from './reactions.ts';
import { nodeId } from './rest-shapes.ts';

/** Cursors name an item, so that a list which changes between two pages neither skips nor repeats. */
export function connection(items, { first, last, after, before, orderBy }, toNode) {
  const byChange = orderBy?.field === 'UPDATED_AT' && !after && !before;
  if (orderBy && orderBy.field !== 'CREATED_AT' && !byChange)
    throw new Error(`Ordering by ${orderBy.field} is not simulated`);
  const sign = orderBy?.direction === 'DESC' ? -1 : 1;
  const range = items
    .toSorted((a, b) => sign * ((byChange && a.updatedAt.localeCompare(b.updatedAt)) || a.id - b.id))
    .filter(({ id }) => (!after || sign * (id - idOf(after)) > 0) && (!before || sign * (id - idOf(before)) < 0));
  const page = last ? range.slice(-last) : range.slice(0, first);
  return {
    totalCount: items.length,
    nodes: () => page.map(toNode),
    edges: () => page.map((item) => ({ cursor: cursorOf(item), node: toNode(item) })),
    pageInfo: {
      hasNextPage: !last && page.length < range.length,
      hasPreviousPage: Boolean(last) && page.length < range.length,
      startCursor: cursorOf(page[0]),
      endCursor: cursorOf(page.at(-1)),
    },
  };
}

function cursorOf(item) {
  return item ? btoa(`cursor:${item.id}`) : null;
}

function idOf(cursor) {
  return Number(atob(cursor).replace('cursor:', ''));
}

export function actorNode(user) {
  if (!user || user.deleted) return null;
  if (user.role === 'bot') return { __typename: 'Bot', login: user.login.replace('[bot]', '') };
  return { __typename: 'User', login: user.login };
}

export function writingFields(kind, writing) {
  return {
    id: nodeId(kind, writing),
    fullDatabaseId: String(writing.id),
    body: writing.body,
    author: actorNode(writing.author),
    createdAt: writing.createdAt,
    editor: actorNode(writing.lastEdit?.by),
    lastEditedAt: writing.lastEdit?.at ?? null,
  };
}

export function remarkFields({ caller }, kind, remark) {
  return {
    ...writingFields(kind, remark),
    reactionGroups: () =>
      Object.entries(graphqlContents).map(([name, content]) => ({
        content,
        viewerHasReacted: remark.reactions.some(
          (reaction) => reaction.content === name && reaction.user === caller.user,
        ),
      })),
  };
}
