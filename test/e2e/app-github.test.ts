import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, inject, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { installed, startApp, startServe, until } from '../app/set-up.ts';
import { WORK_WORKFLOW } from '../app/work-workflow.ts';
import { planFiles, startAgent } from '../support/agent.ts';
import { CHECK } from '../support/project.ts';
import { builtEnv, scratchDir } from '../support/scratch.ts';

const READ = { actions: 'read', checks: 'read', contents: 'read', issues: 'read', pull_requests: 'read' };
const JOB_TOKENS = {
  work: { ...READ, statuses: 'read' },
  publish: { actions: 'write', checks: 'read', statuses: 'write' },
};

/** Runs the work workflow's two jobs from the action's bundle, one run at a time, as its concurrency group would. */
function startRunner(github) {
  let runs = Promise.resolve();
  async function job(run, stage, temp) {
    const env = builtEnv(temp, {
      ...{ GITHUB_API_URL: github.apiUrl, GITHUB_SERVER_URL: github.apiUrl, GITHUB_RUN_ID: String(run.id) },
      ...{ GITHUB_REPOSITORY: 'acme/widgets', GITHUB_WORKSPACE: scratchDir(), RUNNER_TEMP: temp },
      ...{ GITHUB_EVENT_NAME: 'workflow_dispatch', GITHUB_EVENT_PATH: join(temp, 'event.json') },
      ...{ INPUT_STAGE: stage, INPUT_NUMBER: run.inputs.number },
      INPUT_TOKEN: github.token('github-actions[bot]', JOB_TOKENS[stage]),
    });
    writeFileSync(env.GITHUB_EVENT_PATH, JSON.stringify({ inputs: run.inputs }));
    await execa(process.execPath, [join(inject('built'), 'dist/action/index.mjs')], { env, extendEnv: false });
  }
  github.onDispatch((kind, run) => {
    if (kind !== 'dispatched') return;
    runs = runs.then(async () => {
      const temp = scratchDir();
      github.startRun(run);
      for (const stage of ['work', 'publish']) await job(run, stage, temp);
      github.endRun(run, 'success');
    });
  });
  return { ended: () => runs };
}

async function startRepository(app, roles) {
  const agent = await startAgent(roles);
  onTestFinished(() => agent.stop());
  const config = stringify({ agent_cmd: agent.command, verify: ['sh check.sh'], sandbox: 'off' });
  const { github } = await installed(app, { files: { ...WORK_WORKFLOW, ...CHECK, '.github/pullwright.yml': config } });
  const runner = startRunner(github);
  async function reaches(state) {
    await until(() => expect(github.issue(1).labels).toEqual([`bot:${state}`]));
    await runner.ended();
  }
  return { github, agent, runner, reaches };
}

test.each([1, 2])(
  'from an issue to merged code, with %i of the App hearing every delivery',
  async (replicas) => {
    const app = await startApp();
    const { github, agent, runner, reaches } = await startRepository(app, {
      plan: ({ write }) => write(planFiles({ '1-001': [], '1-002': ['1-001'] })),
    });
    const servers = await Promise.all(Array.from({ length: replicas }, () => startServe(app)));

    github.openIssue('Add two files', 'Please.');
    github.openIssue('Run my code', '/bot plan', { by: 'stranger' });
    await reaches('tasks-proposed');
    github.merge(github.pulls()[0].number);
    await reaches('in-review');
    github.merge(github.pulls()[1].number);
    await reaches('completed');
    await Promise.all(servers.map((server) => server.stop()));
    await runner.ended();

    expect(github.pulls().map(({ branch, state }) => [branch, state])).toEqual([
      ['investigate/1', 'merged'],
      ['issue/1', 'merged'],
    ]);
    expect(agent.calls.map(({ role }) => role)).toEqual(['plan', 'review', 'implement', 'implement', 'review']);
    expect(github.file('main', '1-002.txt')).toBe('1-002\n');
    expect(github.issue(1)).toMatchObject({
      state: 'closed',
      comments: [{ body: expect.stringContaining('Completed') }],
    });
    expect(github.issue(2)).toMatchObject({ labels: [], comments: [] });
    expect(github.gitOperations).not.toContainEqual({ kind: 'push', login: 'acme-pullwright[bot]' });
    expect(new Set(app.answers)).toEqual(new Set([200]));
    for (const server of servers) expect(server.output()).not.toMatch(/"level":"(warn|error)"/);
  },
  300_000,
);
