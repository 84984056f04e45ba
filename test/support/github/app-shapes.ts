import { userShape } from './rest-shapes.ts';

const times = { created_at: '2020-01-01T00:00:00Z', updated_at: '2020-01-01T00:00:00Z' };

export function appShape(app) {
  const { name, description, default_permissions, default_events } = app.manifest;
  return {
    ...{ id: app.id, node_id: `A_${app.id}`, client_id: 'Iv23liSimulated', slug: app.slug, name, description },
    ...{ external_url: app.origin, html_url: `${app.origin}/apps/${app.slug}`, ...times },
    owner: userShape(app, { id: 1, login: 'acme', role: 'organization' }),
    permissions: default_permissions,
    events: default_events,
  };
}

export function installationShape(app, { id, github, suspended }) {
  const { owner } = github.repository();
  // The published schema wants an account to be a user and an enterprise at once.
  const account = { ...owner, name: owner.login, slug: owner.login, ...times };
  const url = `${app.origin}/app/installations/${id}`;
  return {
    ...{ id, app_id: app.id, app_slug: app.slug, account, target_id: owner.id, target_type: owner.type },
    ...{ access_tokens_url: `${url}/access_tokens`, repositories_url: `${app.origin}/installation/repositories` },
    ...{ html_url: url, repository_selection: 'selected', single_file_name: null, ...times },
    ...{ permissions: app.manifest.default_permissions, events: app.manifest.default_events },
    ...{ suspended_at: suspended ? times.updated_at : null, suspended_by: suspended ? owner : null },
  };
}
