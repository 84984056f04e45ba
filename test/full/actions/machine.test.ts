/** What the work job's machine gives to agents and checks. */
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { planFiles } from '../../support/agent.ts';
import { call, MODEL_KEY, report, scriptedModel, serve } from '../../support/model.ts';
import { git, scratchDir, writeFiles } from '../../support/scratch.ts';
import { editFile, installed, names, SLOW, WORK_FILE, WORKER } from './installed.ts';

const END = '      # <<< End of your toolchain';
const before = (github) => github.openIssue('An issue');

test("the runner's variables, secrets and what a toolchain step exports all reach the agent", SLOW, async () => {
  const { github, runner, agent } = await installed({
    config: { review: false, env: ['ANDROID_HOME', 'FROM_STEP', 'FROM_SECRET'] },
    machineEnv: { ANDROID_HOME: '/opt/android', FROM_SECRET: 'the runner' },
    settings: { secrets: { FROM_SECRET: 'a-made-up-secret' } },
    edit: ({ dir }) => editFile(dir, WORK_FILE, END, `      - run: echo FROM_STEP=exported >> "$GITHUB_ENV"\n${END}`),
  });
  github.openIssue('An issue');
  const [, work] = await runner.idle();
  const [{ env }] = agent.calls;
  expect(env).toMatchObject({ ANDROID_HOME: '/opt/android', FROM_STEP: 'exported', FROM_SECRET: 'a-made-up-secret' });
  expect(work.notRun).toEqual(['Prepare the sandbox']);
});

test("a provider's key and setting that the config's env names may be the runner's own", SLOW, async () => {
  const { url, requests } = await model();
  const machineEnv = { ANTHROPIC_API_KEY: MODEL_KEY, ANTHROPIC_BASE_URL: url };
  const config = { agent_cmd: undefined, review: false, plan: 'auto', env: Object.keys(machineEnv) };
  const { github, runner } = await installed({ config, machineEnv });
  github.openIssue('An issue');
  await runner.idle();
  expect([requests.length > 0, github.issue(1).labels]).toEqual([true, ['bot:in-review']]);
});

test('a toolchain step that fails is named on the issue, and nothing is spent', SLOW, async () => {
  const { github, runner, notices, record } = await installed({
    edit: ({ dir }) => editFile(dir, WORK_FILE, END, `      - { name: Set up Python 3.9.1, run: exit 1 }\n${END}`),
  });
  github.openIssue('An issue');
  await runner.idle('work');
  expect(notices()).toEqual([expect.stringMatching(/The step .*Set up Python 3\.9\.1.* failed/)]);
  expect(record().workers.map(({ spend }) => spend.usd)).toEqual([0, 0, 0]);
  expect(github.dispatched().map((run) => run.conclusion)).toEqual(['success', 'success', 'success']);
});

/** A model that writes a.txt, and is down while `isDown()`. */
function model(isDown = () => false) {
  return scriptedModel(({ step }) => {
    if (isDown()) return { error: { status: 529, message: 'Overloaded', retryAfter: 300 } };
    return step > 0 ? report() : call('write', { path: 'a.txt', content: 'a\n' });
  });
}

function withModel({ url }, { config, ...options }) {
  return installed({
    config: { agent_cmd: undefined, review: false, ...config },
    settings: { secrets: { ANTHROPIC_API_KEY: MODEL_KEY } },
    ...{ vars: { ANTHROPIC_BASE_URL: url }, before, ...options },
  });
}

test("a check in the sandbox reaches CI's service on localhost, also under network: false", SLOW, async () => {
  const asked = [];
  const service = await serve((request, response) => asked.push(request.url) && response.end('ok'));
  const { port } = new URL(service);
  const { github, runner, labels } = await withModel(await model(), {
    config: { sandbox: 'required', network: false, verify: undefined },
    files: {
      Makefile: 'test:\n\tnode query.mjs\n',
      'query.mjs': `await fetch('http://localhost:${port}/query');\n`,
      '.github/workflows/ci.yml': `on: pull_request
jobs:
  test:
    runs-on: ubuntu-24.04
    services: { db: { image: postgres:17, ports: ['${port}:5432'] } }
    steps: [{ run: make test }]
`,
    },
  });
  // The test's server stands in for the container.
  expect(parse(github.file('main', WORK_FILE)).jobs.work.services.db.ports).toEqual([`${port}:5432`]);
  github.commit('main', planFiles({ '1-001': [] }));
  await runner.idle();
  expect(labels()).toEqual(['bot:in-review']);
  expect(github.pull(2).draft).toBe(false);
  expect(asked).toContain('/query');
});

test('after a short outage of the provider, work goes on without an event or a sweep', SLOW, async () => {
  const project = await withModel(await model(() => project.github.dispatched().length < 2), {});
  const { github, runner, labels, record } = project;
  // The first wait is five minutes. The test shortens it while the second worker starts up.
  runner.hooks.beforeStep = (step) => {
    if (step.name !== 'Work' || github.dispatched().length !== 2) return;
    const outage = { ...record().outage, notBefore: new Date(Date.now() + 5000).toISOString() };
    const dir = scratchDir();
    writeFiles(dir, { 'record.json': JSON.stringify({ ...record(), outage }) });
    git(dir, 'init', '--quiet');
    git(dir, 'add', '.');
    git(dir, 'commit', '--quiet', '--message', 'Record');
    git(dir, 'push', '--quiet', '--force', github.gitDir, 'HEAD:refs/pullwright/1');
  };
  github.commit('main', planFiles({ '1-001': [] }));
  expect(names(await runner.idle('work'))).toEqual(['gate', ...WORKER, ...WORKER]);
  expect(labels()).toEqual(['bot:in-review']);
});
