import { canSee, requirePermission } from './access.ts';
import { commentWithId, issueNumbered } from './issues.ts';
import { notFound, Refusal } from './refusal.ts';
import { routes } from './rest-routes.ts';

const matchers = routes.map(([route, permission, status, handle]) => {
  const [method, path] = route.split(' ');
  const rest = path.replace(/:(\w+)/g, '(?<$1>[^/]+)');
  const pattern = new RegExp(`^${method} /repos/(?<owner>[^/]+)/(?<repo>[^/]+)${rest}$`);
  return { pattern, permission, status, handle };
});

export function answerRest(hub, caller, request) {
  const line = `${request.method} ${request.path}`;
  const route = matchers.find(({ pattern }) => pattern.test(line));
  if (!route) {
    hub.violations.push(`${line} is not simulated`);
    throw notFound();
  }
  const version = request.headers['x-github-api-version'] ?? '2022-11-28';
  if (version !== '2022-11-28') throw new Refusal(400, `API version ${version} is not supported.`);

  const groups = Object.entries(route.pattern.exec(line).groups);
  const params = Object.fromEntries(groups.map(([key, value]) => [key, decodeURIComponent(value)]));
  if (!canSee(hub, caller.user, params.owner, params.repo)) throw notFound();
  const comment = params.comment && commentWithId(hub, params.comment);
  const issue = params.number ? issueNumbered(hub, params.number) : comment?.issue;
  const permission = route.permission === 'thread' ? permissionFor(issue) : route.permission;
  requirePermission(caller, permission, request.method === 'GET' ? 'read' : 'write');

  const { query, body = {} } = request;
  const result = route.handle({ hub, user: caller.user, params, query, body, issue, comment });
  if (result?.answer) return result.answer;
  if (result?.list) return pageOf(hub, request, result);
  // A PUT that replaces what it would have created answers with no content.
  return { status: route.status === 201 && result === undefined ? 204 : route.status, body: result };
}

export function permissionFor(issue) {
  return issue.pull ? 'pull_requests' : 'issues';
}

function pageOf(hub, request, { list, shape }) {
  const size = Math.min(Number(request.query.per_page ?? 30), 100);
  const page = Number(request.query.page ?? 1);
  const last = Math.ceil(list.length / size);
  const pages = { ...(page < last && { next: page + 1, last }), ...(page > 1 && { prev: page - 1, first: 1 }) };
  const links = Object.entries(pages).map(([rel, number]) => {
    const url = new URL(request.url);
    url.searchParams.set('page', number);
    return `<${url}>; rel="${rel}"`;
  });
  return {
    status: 200,
    headers: links.length > 0 ? { link: links.join(', ') } : {},
    body: list.slice((page - 1) * size, page * size).map((item) => shape(hub, item)),
  };
}
