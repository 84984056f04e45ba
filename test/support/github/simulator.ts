import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { addUser, issueToken, userNamed } from './access.ts';
import { git, initBare } from './bare.ts';
import { noticePushes } from './branches.ts';
import { dispatchControls, noticeWorkflows } from './dispatches.ts';
import { addFault, addRateLimit } from './faults.ts';
import { installPushRules } from './git-http.ts';
import { actionsOfPeople } from './people.ts';
import { repositoryShape } from './rest-shapes.ts';
import { listen } from './server.ts';
import { createHub, webUrl } from './state.ts';
import { viewsOf } from './views.ts';
import { onDelivery } from './webhooks.ts';

const everyday = {
  maintainer: 'admin',
  writer: 'write',
  triager: 'triage',
  reader: 'read',
  stranger: 'none',
  'github-actions[bot]': 'bot',
};

/** The simulator without a test runner; the caller must `stop` it. index.ts describes the rest. */
export async function createGitHub({ files = { 'README.md': '# Widgets\n' }, from, empty, users, ...settings } = {}) {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'pullwright-github-')));
  const hub = createHub(join(root, 'repository.git'), settings);
  for (const [login, role] of Object.entries({ ...everyday, ...users })) addUser(hub, login, role);
  initBare(hub);
  installPushRules(hub);
  hub.listeners.push((event) => noticeWorkflows(hub, event));

  const people = upToDate(hub, actionsOfPeople(hub));
  const { owner, name, defaultBranch } = hub.settings;
  if (from) git(hub.gitDir, 'fetch', '--quiet', from, `HEAD:refs/heads/${defaultBranch}`);
  else if (!empty) people.commit(defaultBranch, files, { message: 'Start' });
  const stopListening = await listen(hub);

  return {
    ...people,
    ...upToDate(hub, viewsOf(hub)),
    ...upToDate(hub, dispatchControls(hub)),
    owner,
    name,
    apiUrl: hub.origin,
    cloneUrl: `${webUrl(hub)}.git`,
    gitDir: hub.gitDir,
    settings: hub.settings,
    requests: hub.requests,
    gitOperations: hub.gitOperations,

    addUser: (login, role) => addUser(hub, login, role),
    deleteUser(login) {
      userNamed(hub, login).deleted = true;
    },
    token: (login = 'maintainer', permissions = {}) => issueToken(hub, userNamed(hub, login), permissions),

    revokeToken: (token) => hub.tokens.delete(token),
    repository: () => repositoryShape(hub),
    onEvent: (listener) => hub.listeners.push(listener),
    onDelivery: (listener) => onDelivery(hub, listener),
    fail: (match, options) => addFault(hub, match, options),
    rateLimit: (kind, options) => addRateLimit(hub, kind, options),
    clearFaults: () => hub.faults.splice(0),
    advanceClock(seconds) {
      hub.clockOffset += seconds * 1000;
    },
    takeViolations: () => hub.violations.splice(0),
    async stop() {
      await stopListening();
      rmSync(root, { recursive: true, force: true, maxRetries: 3 });
    },
  };
}

/** Makes each function first catch up with what was pushed to the bare repository by path. */
function upToDate(hub, functions) {
  const wrapped = Object.entries(functions).map(([name, call]) => [
    name,
    (...args) => {
      noticePushes(hub);
      return call(...args);
    },
  ]);
  return Object.fromEntries(wrapped);
}
