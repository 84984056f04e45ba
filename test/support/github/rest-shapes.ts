import { hasRole, reportedRole } from './access.ts';
import { commentsOn } from './issues.ts';
import { fullName, webUrl } from './state.ts';

const ghost = { id: 10137, login: 'ghost', role: 'none' };
const born = '2020-01-01T00:00:00Z';

export function apiUrl(hub, path = '') {
  return `${hub.origin}/repos/${fullName(hub)}${path}`;
}

function urls(base, names) {
  return Object.fromEntries(names.split(/\s+/).map((name) => [`${name}_url`, `${base}/${name}`]));
}

export function nodeId(kind, { id }) {
  return `${kind}_${id.toString(36)}`;
}

export function userShape(hub, account) {
  const user = account.deleted ? ghost : account;
  const url = `${hub.origin}/users/${encodeURIComponent(user.login)}`;
  return {
    ...urls(url, 'avatar events followers following gists html organizations received_events repos'),
    ...urls(url, 'starred subscriptions'),
    id: user.id,
    node_id: nodeId('U', user),
    login: user.login,
    type: { bot: 'Bot', organization: 'Organization' }[user.role] ?? 'User',
    gravatar_id: '',
    site_admin: false,
    url,
  };
}

export function collaboratorShape(hub, user) {
  const permissions = {
    pull: reportedRole(hub, user) !== 'none',
    triage: user.role !== 'bot' && hasRole(user, 'triage'),
    push: user.role !== 'bot' && hasRole(user, 'write'),
    maintain: hasRole(user, 'maintain'),
    admin: hasRole(user, 'admin'),
  };
  return { ...userShape(hub, user), permissions, role_name: reportedRole(hub, user) };
}

// It tells a relationship and no permission: a reader is as much a collaborator as an admin.
function association(user) {
  return user.role === 'none' || user.role === 'bot' ? 'NONE' : 'COLLABORATOR';
}

export function repositoryShape(hub, forkOwner) {
  const { settings } = hub;
  const owner = forkOwner ?? { id: 1, login: settings.owner, role: 'organization' };
  const name = `${owner.login}/${settings.name}`;
  const url = `${hub.origin}/repos/${name}`;
  const counts = 'forks forks_count open_issues open_issues_count size stargazers_count watchers watchers_count';
  return {
    ...urls(url, 'archive assignees blobs branches collaborators comments commits compare contents contributors'),
    ...urls(url, 'deployments downloads events forks git git_commits git_refs git_tags hooks issue_comment'),
    ...urls(url, 'issue_events issues keys labels languages merges milestones notifications pulls releases ssh'),
    ...urls(url, 'stargazers statuses subscribers subscription svn tags teams trees'),
    ...Object.fromEntries(`${counts} network_count subscribers_count`.split(' ').map((key) => [key, 0])),
    ...{ has_issues: settings.hasIssues, has_downloads: false, has_projects: false, has_wiki: false, has_pages: false },
    ...{ has_discussions: false, archived: false, disabled: false },
    ...{ description: null, homepage: null, language: null, license: null, mirror_url: null },
    ...{ created_at: born, updated_at: born, pushed_at: born },
    id: owner.id + 1,
    node_id: nodeId('R', owner),
    name: settings.name,
    full_name: name,
    owner: userShape(hub, owner),
    private: settings.private,
    fork: Boolean(forkOwner),
    url,
    html_url: `${hub.origin}/${name}`,
    clone_url: `${hub.origin}/${name}.git`,
    default_branch: settings.defaultBranch,
    allow_merge_commit: settings.mergeMethods.includes('merge'),
    allow_squash_merge: settings.mergeMethods.includes('squash'),
    allow_rebase_merge: settings.mergeMethods.includes('rebase'),
    delete_branch_on_merge: settings.deleteBranchOnMerge,
  };
}

export function labelShape(hub, label) {
  const url = apiUrl(hub, `/labels/${encodeURIComponent(label.name)}`);
  return { ...label, node_id: nodeId('LA', label), url, default: false, archived_at: null, archived_by: null };
}

export function writingShape(hub, kind, writing) {
  return {
    id: writing.id,
    node_id: nodeId(kind, writing),
    user: userShape(hub, writing.author),
    author_association: association(writing.author),
    body: writing.body || null,
    created_at: writing.createdAt,
    updated_at: writing.updatedAt,
  };
}

function threadShape(hub, issue) {
  return {
    ...writingShape(hub, issue.pull ? 'PR' : 'I', issue),
    number: issue.number,
    title: issue.title,
    state: issue.open ? 'open' : 'closed',
    closed_at: issue.closedAt,
    html_url: webUrl(hub, issue),
    labels: issue.labels.map((label) => labelShape(hub, label)),
    comments: commentsOn(issue).length,
    ...{ assignee: null, milestone: null, locked: false },
  };
}

export function issueShape(hub, issue) {
  const url = apiUrl(hub, `/issues/${issue.number}`);
  const pullUrl = apiUrl(hub, `/pulls/${issue.number}`);
  return {
    ...threadShape(hub, issue),
    ...urls(url, 'comments events labels'),
    url,
    repository_url: apiUrl(hub),
    state_reason: issue.stateReason,
    pull_request: issue.pull && { ...urls(pullUrl, 'diff html patch'), url: pullUrl },
  };
}

export function commentShape(hub, comment) {
  return {
    ...writingShape(hub, 'IC', comment),
    url: apiUrl(hub, `/issues/comments/${comment.id}`),
    html_url: `${webUrl(hub, comment.issue)}#issuecomment-${comment.id}`,
    issue_url: apiUrl(hub, `/issues/${comment.issue.number}`),
  };
}

function sideShape(hub, ref, sha, forkOwner) {
  const repo = repositoryShape(hub, forkOwner);
  return { label: `${repo.owner.login}:${ref}`, ref, sha, repo, user: repo.owner };
}

export function pullShape(hub, issue) {
  const { pull } = issue;
  const url = apiUrl(hub, `/pulls/${issue.number}`);
  const links = 'comments commits statuses html issue review_comments review_comment self'.split(' ');
  return {
    ...threadShape(hub, issue),
    ...urls(url, 'comments commits diff issue patch review_comment review_comments statuses'),
    ...{ additions: 0, deletions: 0, changed_files: 0, commits: 0, review_comments: 0 },
    // GitHub works this out in the background, so a caller must always expect "not known yet".
    ...{ mergeable: null, mergeable_state: 'unknown' },
    _links: Object.fromEntries(links.map((name) => [name, { href: `${url}/${name}` }])),
    url,
    draft: pull.draft,
    head: sideShape(hub, pull.branch, pull.head, pull.forkOwner),
    base: sideShape(hub, pull.base, pull.baseHead),
    merged: pull.merged !== null,
    merged_at: pull.merged?.at ?? null,
    merged_by: pull.merged && userShape(hub, pull.merged.by),
    merge_commit_sha: pull.merged?.commit ?? null,
    auto_merge: null,
    maintainer_can_modify: false,
  };
}

export function reviewShape(hub, review) {
  const html = `${webUrl(hub, review.issue)}#pullrequestreview-${review.id}`;
  const pull = apiUrl(hub, `/pulls/${review.issue.number}`);
  return {
    id: review.id,
    node_id: nodeId('PRR', review),
    user: userShape(hub, review.author),
    author_association: association(review.author),
    body: review.body,
    state: review.state,
    commit_id: review.commit,
    submitted_at: review.state === 'PENDING' ? undefined : review.createdAt,
    html_url: html,
    pull_request_url: pull,
    _links: { html: { href: html }, pull_request: { href: pull } },
  };
}
