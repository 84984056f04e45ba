import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { LABELLED_STATES } from '../../src/core/issue/labels.ts';
import { installed, jobsOfAnIssue } from '../full/actions/installed.ts';
import { LIBRARY, TESTED_FIX, tally } from '../full/checks/change.ts';
import { planFiles } from '../support/agent.ts';
import { call, report, scriptedModel } from '../support/model.ts';
import { startProject } from '../support/project.ts';
import { scratchDir, writeFiles } from '../support/scratch.ts';
import { gitCommands, measured, median, show } from './measure.ts';

const SIX_TASKS = {
  '1-001': [],
  '1-002': [],
  '1-003': [],
  '1-004': [],
  '1-005': ['1-001', '1-002'],
  '1-006': ['1-003', '1-004'],
};

/** One issue from its opening to `completed`, with an agent that takes a second a call. A person merges both times. */
async function baseline() {
  const dir = scratchDir();
  const agent = `sleep 1; echo >> ${dir}/calls; case $PULLWRIGHT_ROLE in plan) cp -r ${dir}/tasks . ;; implement) echo > $PULLWRIGHT_TASK.txt ;; review) echo VERDICT: APPROVE ;; esac`;
  writeFiles(dir, planFiles(SIX_TASKS));
  const project = await startProject('github', { config: { agent_cmd: agent } });
  const { github } = project;
  for (const state of LABELLED_STATES) github.createLabel(`bot:${state}`);
  github.openIssue('Six tasks');
  let { time } = await measured(project, ['run']);
  github.merge(2);
  time += (await measured(project, ['run'])).time;
  github.merge(3);
  time += (await measured(project, ['reconcile'])).time;
  expect([github.issue(1).labels, project.file('main', '1-006.txt')]).toEqual([['bot:completed'], '']);
  return {
    time,
    calls: readFileSync(join(dir, 'calls')).length,
    requests: github.requests.length,
    git: github.gitOperations.length,
  };
}

test('the six-task issue', async () => {
  show(
    'Machine',
    `${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.version}`,
  );
  const runs = [];
  for (let count = 0; count < Number(process.env.BENCH_RUNS ?? 5); count++) runs.push(await baseline());
  const most = (key) => Math.max(...runs.map((run) => run[key]));
  show(
    `Six tasks, 1 s agent: wall time, median of ${runs.length}`,
    `${median(runs.map((run) => run.time)).toFixed(1)} s`,
    '8 s',
  );
  show('  agent calls, the most in a run', most('calls'), '9');
  show('  GitHub requests, the most in a run', most('requests'), '35');
  show('  git network operations, the most in a run', most('git'), '15');
});

test.for(['always', 'auto'])('a one-task issue under plan: %s', async (plan) => {
  const [setups, suites] = [tally(), tally()];
  const files = { ...LIBRARY, 'test/count.test.js': `require('fs').appendFileSync('${suites.path}', 'x\\n');` };
  const fixes = ({ write }) => write(TESTED_FIX);
  const config = { plan, setup: `echo x >> ${setups.path}`, verify: ['node --test'] };
  const project = await startProject('github', { files, config, agent: { implement: fixes, solve: fixes } });
  const { github } = project;
  for (const state of LABELLED_STATES) github.createLabel(`bot:${state}`);
  github.openIssue('One task');
  for (const pull of plan === 'auto' ? [2] : [2, 3]) {
    await project.run('run');
    github.merge(pull);
  }
  await project.run('reconcile');
  expect(github.issue(1).labels).toEqual(['bot:completed']);
  show(`One task, plan: ${plan}: agent contexts`, project.agent.calls.length, plan === 'auto' ? '2' : '4');
  show('  pull requests', project.pulls().length);
  show('  GitHub requests', github.requests.length);
  show('  runs of setup', setups.lines().length, '2');
  show('  runs of the whole suite', suites.lines().length, '2');
  const inActions = await installed({ config: { plan }, agent: { solve: ({ write }) => write({ 'a.txt': 'a\n' }) } });
  const jobs = await jobsOfAnIssue(inActions, plan === 'auto' ? 1 : 2);
  show('  jobs, when it runs in Actions', jobs.length, plan === 'auto' ? '4' : '7');
});

test('git commands', async () => {
  const project = await startProject('local');
  await project.withPlan(planFiles({ '1-001': [] }));
  show('git commands of a one-task run, local forge', await gitCommands(project, ['run']), '29');
  expect(project.issue(1).labels).toEqual(['bot:in-review']);
  show('  of status after it', await gitCommands(project, ['status']), '8');
});

test('start-up', () => {
  function time(args) {
    const start = performance.now();
    expect(spawnSync(process.execPath, args, { env: {} }).status).toBe(0);
    return performance.now() - start;
  }
  const pairs = Array.from({ length: 21 }, () => [
    time([join(inject('built'), 'dist/cli.js'), '--help']),
    time(['-e', '0']),
  ]);
  const [ours, bare] = [0, 1].map((side) => median(pairs.map((pair) => pair[side])));
  show('--help against bare Node, median of 21', `${(ours / bare).toFixed(1)}× (${Math.round(ours)} ms)`, '2×');
});

test("the built-in agent's first request", async () => {
  const model = await scriptedModel(({ step, prompt }) =>
    step === 0 ? call('write', { path: /Your task: (\S+),/.exec(prompt)[1], content: '' }) : report(),
  );
  const project = await startProject('local', { config: { agent_cmd: undefined, review: false }, env: model.env });
  await project.withPlan(planFiles(SIX_TASKS));
  await project.run('run');
  const first = model.requests.filter((request) => request.messages.length === 1);
  const prefixes = new Set(first.map(({ tools, system }) => JSON.stringify([tools, system])));
  const size = Math.max(...first.map((request) => Buffer.byteLength(JSON.stringify(request))));
  show('First request of a task, whole', `${(size / 1000).toFixed(1)} KB`, '10 KB');
  show(`  different prefixes among ${first.length} tasks`, prefixes.size, '1');
});
