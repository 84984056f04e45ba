import { randomUUID } from 'node:crypto';
import { hasRole } from './access.ts';
import { addStatus } from './checks.ts';
import { signedLink } from './downloads.ts';
import { notFound } from './refusal.ts';
import { apiUrl, nodeId, userShape } from './rest-shapes.ts';

export const checkRoutes = [
  ['POST /statuses/:sha', 'statuses', 201, postStatus],
  ['GET /commits/:sha/statuses', 'statuses', 200, listStatuses],
  ['GET /actions/jobs/:job/logs', 'actions', 302, getLog],
];

function postStatus({ hub, user, params, body }) {
  if (!hasRole(user, 'write')) throw notFound();
  return statusShape(hub, addStatus(hub, user, params.sha, { ...body, url: body.target_url }));
}

function listStatuses({ hub, params }) {
  return { list: hub.statuses.filter((status) => status.commit === params.sha).reverse(), shape: statusShape };
}

function getLog({ hub, params }) {
  const jobs = hub.suites.flatMap((suite) => (suite.workflow ? suite.runs : []));
  const job = jobs.find((run) => run.id === Number(params.job));
  if (!job?.conclusion) throw notFound();
  const location = signedLink(hub, `/job-logs/${randomUUID()}`, job.log, 'text/plain');
  return { answer: { status: 302, headers: { location } } };
}

function statusShape(hub, status) {
  const { id, context, state, description, url, createdAt } = status;
  return {
    ...{ id, context, state, description, target_url: url, created_at: createdAt, updated_at: createdAt },
    node_id: nodeId('SC', status),
    url: apiUrl(hub, `/statuses/${status.commit}`),
    avatar_url: null,
    creator: userShape(hub, status.creator),
  };
}
