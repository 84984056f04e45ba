import { canSee, reportedRole, requirePermission } from './access.ts';
import { allPulls, pullState } from './pulls.ts';
import { Refusal } from './refusal.ts';
import { nodeId } from './rest-shapes.ts';
import { reviewsSeenBy } from './reviews.ts';
import { fullName, sameName, webUrl } from './state.ts';

export function queryRoot(view) {
  const { hub, caller } = view;
  return {
    // Here alone a bot is a User, and keeps the suffix of its login.
    viewer: { __typename: 'User', login: caller.user.login },
    repository({ owner, name }) {
      if (canSee(hub, caller.user, owner, name)) return repositoryNode(view);
      throw new Refusal(404, `Could not resolve to a Repository with the name '${owner}/${name}'.`);
    },
  };
}

/** Cursors name an item, so that a list which changes between two pages neither skips nor repeats. */
function connection(items, { first, last, after, before, orderBy }, toNode) {
  if (orderBy && orderBy.field !== 'CREATED_AT') throw new Error(`Ordering by ${orderBy.field} is not simulated`);
  const sign = orderBy?.direction === 'DESC' ? -1 : 1;
  const range = items
    .toSorted((a, b) => sign * (a.id - b.id))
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

function repositoryNode(view) {
  const { hub, caller } = view;
  const { settings } = hub;
  const isEmpty = hub.branches.size === 0;
  let byBranch = null;

  function numbered(number, kind, permission) {
    requirePermission(caller, permission, 'read');
    const issue = hub.issues.get(number);
    if (issue && Boolean(issue.pull) === (kind === 'a PullRequest')) return threadNode(view, issue);
    throw new Refusal(404, `Could not resolve to ${kind} with the number of ${number}.`);
  }

  // Unlike REST, several labels mean any of them.
  function listed(all, { states, labels, ...page }) {
    const chosen = all
      .filter((issue) => !states || states.includes(stateOf(issue)))
      .filter((issue) => !labels || issue.labels.some((label) => labels.some((name) => sameName(name, label.name))));
    return connection(chosen, page, (issue) => threadNode(view, issue));
  }

  return {
    name: settings.name,
    nameWithOwner: fullName(hub),
    url: webUrl(hub),
    isEmpty,
    isPrivate: settings.private,
    defaultBranchRef() {
      requirePermission(caller, 'contents', 'read');
      return isEmpty ? null : { name: settings.defaultBranch };
    },
    viewerPermission: caller.user.role === 'bot' ? null : reportedRole(hub, caller.user).toUpperCase(),
    mergeCommitAllowed: settings.mergeMethods.includes('merge'),
    squashMergeAllowed: settings.mergeMethods.includes('squash'),
    rebaseMergeAllowed: settings.mergeMethods.includes('rebase'),
    labels: (page) => connection(hub.labels, page, labelNode),
    issue: ({ number }) => numbered(number, 'an Issue', 'issues'),
    pullRequest: ({ number }) => numbered(number, 'a PullRequest', 'pull_requests'),
    issues(args) {
      requirePermission(caller, 'issues', 'read');
      const issues = [...hub.issues.values()].filter((issue) => !issue.pull);
      return listed(issues, args);
    },
    pullRequests({ headRefName, baseRefName, ...args }) {
      requirePermission(caller, 'pull_requests', 'read');
      byBranch ??= pullsByBranch(hub);
      const named = headRefName ? (byBranch.get(headRefName) ?? []) : allPulls(hub);
      const pulls = named.filter(({ pull }) => !baseRefName || pull.base === baseRefName);
      return listed(pulls, args);
    },
  };
}

// A fork's branch of the same name matches too.
function pullsByBranch(hub) {
  const byBranch = new Map();
  for (const issue of allPulls(hub)) {
    if (!byBranch.has(issue.pull.branch)) byBranch.set(issue.pull.branch, []);
    byBranch.get(issue.pull.branch).push(issue);
  }
  return byBranch;
}

function stateOf(issue) {
  if (issue.pull) return pullState(issue).toUpperCase();
  return issue.open ? 'OPEN' : 'CLOSED';
}

function actorNode(user) {
  if (!user || user.deleted) return null;
  if (user.role === 'bot') return { __typename: 'Bot', login: user.login.replace('[bot]', '') };
  return { __typename: 'User', login: user.login };
}

function labelNode(label) {
  return { ...label, id: nodeId('LA', label) };
}

function writingFields(kind, writing) {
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

export function threadNode(view, issue) {
  return {
    __typename: issue.pull ? 'PullRequest' : 'Issue',
    ...writingFields(issue.pull ? 'PR' : 'I', issue),
    ...(issue.pull && pullFields(view, issue)),
    number: issue.number,
    title: issue.title,
    url: webUrl(view.hub, issue),
    state: stateOf(issue),
    closedAt: issue.closedAt,
    updatedAt: issue.updatedAt,
    labels: (page) => connection(issue.labels, page, labelNode),
    timelineItems({ itemTypes, ...page }) {
      const items = issue.timeline.filter((item) => !itemTypes || itemTypes.includes(itemTypeOf(item)));
      return connection(items, page, timelineNode);
    },
  };
}

function itemTypeOf({ type }) {
  return type.replace(/\B[A-Z]/g, '_$&').toUpperCase();
}

function timelineNode(item) {
  if (item.type === 'IssueComment') return { __typename: item.type, ...writingFields('IC', item) };
  const label = item.label && labelNode(item.label);
  return { ...item, __typename: item.type, id: nodeId('E', item), actor: actorNode(item.actor), label };
}

function pullFields({ caller }, issue) {
  const { pull } = issue;
  return {
    isDraft: pull.draft,
    headRefName: pull.branch,
    headRefOid: pull.head,
    baseRefName: pull.base,
    isCrossRepository: pull.forkOwner !== null,
    merged: pull.merged !== null,
    reviews({ states, ...page }) {
      const reviews = reviewsSeenBy(caller.user, issue).filter((review) => !states || states.includes(review.state));
      return connection(reviews, page, (review) => ({
        ...writingFields('PRR', review),
        state: review.state,
        commit: { oid: review.commit },
      }));
    },
  };
}
