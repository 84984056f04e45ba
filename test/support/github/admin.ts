/** Secrets, Actions settings and branch rules. */
import sodium from 'libsodium-wrappers';
import { hasRole, requireRole } from './access.ts';
import { tryGit } from './bare.ts';
import { notFound, Refusal } from './refusal.ts';
import { now, webUrl } from './state.ts';

await sodium.ready;

const KEY_ID = '3380204578043523366';
const keys = sodium.crypto_box_keypair();

export const adminRoutes = [
  ['GET /actions/secrets', 'secrets', 200, listSecrets],
  ['GET /actions/organization-secrets', 'secrets', 200, listSharedSecrets],
  ['GET /actions/secrets/public-key', 'secrets', 200, getPublicKey],
  ['PUT /actions/secrets/:secret', 'secrets', 201, putSecret],
  ['GET /actions/permissions', 'administration', 200, getPolicy],
  ['GET /actions/permissions/workflow', 'administration', 200, getWorkflowPermissions],
  ['PUT /actions/permissions/workflow', 'administration', 204, putWorkflowPermissions],
  ['GET /actions/workflows', 'actions', 200, listWorkflows],
  ['GET /rules/branches/:branch', 'metadata', 200, listRules],
  ['GET /branches/:branch/protection', 'administration', 200, getProtection],
];

export function permissionsShape(user) {
  return { admin: hasRole(user, 'admin'), push: user.role !== 'bot' && hasRole(user, 'write'), pull: true };
}

function counted(field, list, query) {
  const size = Math.min(Number(query.per_page ?? 30), 100);
  const page = Number(query.page ?? 1);
  return { total_count: list.length, [field]: list.slice((page - 1) * size, page * size) };
}

function secretList(names, { hub, user, query }) {
  requireRole(user, 'write');
  const list = names.map((name) => ({ name, created_at: now(hub), updated_at: now(hub) }));
  return counted('secrets', list, query);
}

function listSecrets(call) {
  return secretList(Object.keys(call.hub.settings.secrets), call);
}

function listSharedSecrets(call) {
  return secretList(call.hub.settings.sharedSecrets, call);
}

function getPublicKey() {
  return { key_id: KEY_ID, key: Buffer.from(keys.publicKey).toString('base64') };
}

function putSecret({ hub, user, params, body }) {
  requireRole(user, 'write');
  if (!/^(?!GITHUB_)[A-Z_]\w*$/i.test(params.secret)) throw new Refusal(422, 'Secret name is not valid.');
  if (body.key_id !== KEY_ID) throw new Refusal(422, `Provided key \`${body.key_id}\` is not the latest version.`);
  let value: string;
  try {
    value = sodium.crypto_box_seal_open(
      Buffer.from(body.encrypted_value, 'base64'),
      keys.publicKey,
      keys.privateKey,
      'text',
    );
  } catch {
    throw new Refusal(422, 'Bad request - validation failed due to an improperly encrypted secret');
  }
  const name = params.secret.toUpperCase();
  const known = name in hub.settings.secrets;
  hub.settings.secrets = { ...hub.settings.secrets, [name]: value };
  return known ? undefined : {};
}

function getPolicy({ hub, user }) {
  requireRole(user, 'admin');
  return hub.settings.actionsPolicy;
}

function getWorkflowPermissions({ hub: { settings }, user }) {
  requireRole(user, 'admin');
  return {
    default_workflow_permissions: settings.defaultWorkflowPermissions,
    can_approve_pull_request_reviews: settings.actionsMayCreatePulls,
  };
}

function putWorkflowPermissions({ hub: { settings }, user, body }) {
  requireRole(user, 'admin');
  if (body.can_approve_pull_request_reviews && settings.organizationForbidsActionsPulls) {
    // GitHub's schema gives this answer no body.
    throw Object.assign(new Refusal(409, 'The organization forbids it'), { body: undefined });
  }
  settings.defaultWorkflowPermissions = body.default_workflow_permissions ?? settings.defaultWorkflowPermissions;
  settings.actionsMayCreatePulls = body.can_approve_pull_request_reviews ?? settings.actionsMayCreatePulls;
}

function listWorkflows({ hub, query }) {
  const paths = tryGit(hub.gitDir, 'ls-tree', '--name-only', hub.settings.defaultBranch, '.github/workflows/') ?? '';
  const list = paths
    .split('\n')
    .filter((path) => /\.ya?ml$/.test(path))
    .map((path, index) => ({
      ...{ id: index + 1, node_id: `W_${index + 1}`, name: path, path, created_at: now(hub), updated_at: now(hub) },
      ...{ url: webUrl(hub), html_url: webUrl(hub), badge_url: webUrl(hub) },
      state: hub.settings.workflowStates[path] ?? 'active',
    }));
  return counted('workflows', list, query);
}

function listRules({ hub, params }) {
  const source = { ruleset_source_type: 'Repository', ruleset_source: hub.settings.name, ruleset_id: 1 };
  return { list: hub.settings.rules[params.branch] ?? [], shape: (_, rule) => ({ ...rule, ...source }) };
}

function getProtection({ hub, user, params }) {
  if (!hasRole(user, 'admin')) throw notFound();
  if (!hub.branches.has(params.branch)) throw new Refusal(404, 'Branch not found');
  if (hub.settings.linearHistory && params.branch === hub.settings.defaultBranch)
    return { required_linear_history: { enabled: true } };
  if (params.branch !== hub.settings.protectedBranch) throw new Refusal(404, 'Branch not protected');
  const reviews = {
    dismiss_stale_reviews: false,
    require_code_owner_reviews: false,
    required_approving_review_count: 1,
  };
  return { required_pull_request_reviews: reviews };
}
