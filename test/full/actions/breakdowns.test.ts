import { readdirSync, readFileSync, rmSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { totalSpend } from '../../../src/core/issue/record.ts';
import { GOOD_AGENT, planFiles } from '../../support/agent.ts';
import { hangingTurn, installed, names, SLOW, WORKER } from './installed.ts';

const TWO_TASKS = planFiles({ '1-001': [], '1-002': ['1-001'] });

/** Issue 1 with a plan of two tasks, of which the second hangs the first time. */
async function withHangingTask() {
  const turn = hangingTurn();
  const implement = (call) => (call.task === '1-002' && call.nth === 1 ? turn.hang() : GOOD_AGENT.implement(call));
  const project = await installed({ agent: { implement }, before: (github) => github.openIssue('An issue') });
  return { ...project, turn };
}

test('a work job that always fails is run three times, and the issue says why', SLOW, async () => {
  const { github, runner, labels, notices } = await installed({ config: { agent_cmd: undefined } });
  github.openIssue('No key');
  expect(names(await runner.idle('work'))).toEqual(['gate', ...WORKER, ...WORKER, ...WORKER]);
  expect(labels()).toEqual(['bot:needs-human-review']);
  expect(notices()).toEqual([expect.stringMatching(/3 runs in a row made no progress.*ANTHROPIC_API_KEY/)]);
  // A red run or job would count against the default branch.
  expect(runner.jobs.filter(({ result }) => result !== 'success')).toEqual([]);
  expect(github.dispatched().map((run) => run.conclusion)).toEqual(['success', 'success', 'success']);
  runner.schedule();
  expect(names(await runner.idle())).toEqual(['gate']);

  runner.hooks.beforeStep = (step) => {
    if (step.name === 'Check out the default branch') throw new Error('The checkout fails');
  };
  github.comment(1, '/bot retry');
  expect(names(await runner.idle('work'))).toEqual(['gate', ...WORKER, ...WORKER, ...WORKER]);
  expect(notices().at(-1)).toMatch(/The step .*Check out the default branch.* failed/);
  expect(notices().at(-1)).toContain(github.dispatched().at(-1).url);
});

test('a publish job that fails says why once, and the next sweep finishes its work', SLOW, async () => {
  const { github, runner, agent, labels, notices } = await installed({ settings: { actionsMayCreatePulls: false } });
  github.openIssue('An issue');
  await runner.idle('publish');
  runner.schedule();
  await runner.idle('publish');
  expect(notices()).toEqual([expect.stringContaining('Allow GitHub Actions to create and approve pull requests')]);

  github.settings.actionsMayCreatePulls = true;
  runner.schedule();
  await runner.idle();
  expect(labels()).toEqual(['bot:tasks-proposed']);
  expect(agent.callsTo('plan')).toHaveLength(1);
});

test('a run that a person cancels keeps its finished task and pauses the issue', SLOW, async () => {
  const { github, runner, agent, labels, turn } = await withHangingTask();
  github.commit('main', TWO_TASKS);
  await turn.reached;
  github.cancelRun(github.dispatched()[0]);
  await runner.idle();
  expect(labels()).toEqual(['bot:tasks-accepted', 'bot:paused']);
  expect(github.file('issue/1', '1-001.txt')).toBe('1-001\n');
  expect(github.dispatched()).toHaveLength(1);

  github.comment(1, '/bot resume');
  await runner.idle();
  expect(labels()).toEqual(['bot:in-review']);
  expect(agent.callsTo('implement').map(({ task }) => task)).toEqual(['1-001', '1-002', '1-002']);
});

test('a stop cancels the worker, and a resume before its publish job is not lost', SLOW, async () => {
  const { github, runner, labels, turn, tamper, record } = await withHangingTask();
  github.commit('main', TWO_TASKS);
  await turn.reached;
  tamper(vi.fn().mockImplementationOnce(() => github.comment(1, '/bot resume')));
  github.comment(1, '/bot stop');
  await runner.idle();
  expect(github.dispatched()[0].conclusion).toBe('cancelled');
  expect(record().cancelled).toBeNull();
  expect(labels()).toEqual(['bot:in-review']);
});

test('a work job that is killed still hands over its finished task', SLOW, async () => {
  const { github, runner, agent, labels, turn, record } = await withHangingTask();
  let run = null;
  runner.hooks.beforeStep = (step, machine) => {
    if (step.name === 'Work') run = machine.run;
  };
  github.commit('main', TWO_TASKS);
  await turn.reached;
  run.process.kill('SIGKILL');
  expect(names(await runner.idle('work'))).toEqual(['gate', ...WORKER, ...WORKER]);
  expect(labels()).toEqual(['bot:in-review']);
  // The agent had reported no cost yet, so it counts with the estimate.
  expect(totalSpend(record())).toMatchObject({ usd: 0.5, unpriced: true });
  expect(agent.callsTo('implement').map(({ task }) => task)).toEqual(['1-001', '1-002', '1-002']);
});

test('a worker stops at its deadline, and three that get nowhere stop the issue', SLOW, async () => {
  const { github, runner, labels, notices } = await installed({ agent: { plan: hangingTurn().hang } });
  const path = '.github/workflows/pullwright-work.yml';
  github.commit('main', { [path]: github.file('main', path).replace(/^( +minutes:) 300$/m, '$1 0.03') });
  await runner.idle();
  github.openIssue('Too slow');
  expect(names(await runner.idle())).toEqual(['gate', ...WORKER, ...WORKER, ...WORKER]);
  expect(labels()).toEqual(['bot:needs-human-review']);
  expect(notices()).toEqual([expect.stringContaining('The worker reached its limit of 0.03 minutes.')]);
});

test('the publisher refuses a bad result with a comment, and pushes none of it', SLOW, async () => {
  const { github, runner, labels, notices, tamper, record } = await installed({
    config: { review: false },
    agent: { plan: (call) => ({ ...GOOD_AGENT.plan(call), costUsd: 1 }) },
  });
  const result = (dir) => join(dir, 'result.json');
  const bundle = (dir) =>
    join(
      dir,
      readdirSync(dir).find((name) => name.endsWith('.bundle')),
    );
  const withFields = (fields) => (dir) =>
    writeFileSync(result(dir), JSON.stringify({ ...JSON.parse(readFileSync(result(dir), 'utf8')), ...fields }));
  function asLink(dir) {
    rmSync(bundle(dir));
    rmSync(result(dir));
    symlinkSync(dir, result(dir));
  }
  const cases = [
    [(dir) => truncateSync(bundle(dir), 101 * 2 ** 20), 'the bundle of its commits is over the limit of 100 MB'],
    [(dir) => truncateSync(result(dir), 5 * 2 ** 20), 'its result is over the limit of 4 MB'],
    [(dir) => truncateSync(result(dir), 40), "Cannot read the worker's result"],
    [asLink, 'its result is not a regular file'],
    [withFields({ issue: 7 }), 'it is for issue 7'],
    [withFields({ baseBranch: 'release' }), 'it is for the base branch release'],
    [(dir) => truncateSync(bundle(dir), 200), 'its commits cannot be read'],
  ];
  for (const [index, [change, reason]] of cases.entries()) {
    tamper(change);
    if (index === 0) github.openIssue('An issue');
    else github.comment(1, '/bot retry');
    expect(names(await runner.idle())).toEqual(['gate', ...WORKER]);
    expect(notices().at(-1)).toContain(`The work was refused: ${reason}`);
    expect(labels()).toEqual(['bot:needs-human-review']);
    expect(github.ref('investigate/1')).toBeNull();
  }
  expect(record().workers[0].spend.usd).toBe(1);
});

test('the publisher refuses a path that was protected while the agent worked', SLOW, async () => {
  const project = await installed({ before: (github) => github.openIssue('An issue') });
  const { github, runner, notices, tamper, configure } = project;
  tamper(vi.fn().mockImplementationOnce(() => configure({ protected_paths: ['1-001.TXT'] })));
  github.commit('main', planFiles({ '1-001': [] }));
  await runner.idle();
  expect(notices()).toEqual([expect.stringContaining('it changes 1-001.txt, which it may not')]);
  expect(github.ref('issue/1')).toBeNull();
});
