import { expect, test } from 'vitest';
import { totalSpend } from '../../../src/core/issue/record.ts';
import { GOOD_AGENT } from '../../support/agent.ts';
import { hangingTurn, installed, names, SLOW, WORKER } from './installed.ts';

const PAID = { config: { review: false }, agent: { plan: (call) => ({ ...GOOD_AGENT.plan(call), costUsd: 2 }) } };

test('full artifact storage is found before spending, and spend counts if it fills up meanwhile', SLOW, async () => {
  const { github, runner, agent, labels, notices, record } = await installed(PAID);
  runner.faults.storageFull = true;
  github.openIssue('An issue');
  expect(names(await runner.idle('work'))).toEqual(['gate', ...WORKER]);
  expect(agent.calls).toEqual([]);
  expect(notices()).toEqual([expect.stringContaining('artifact storage is full')]);
  expect(totalSpend(record()).usd).toBe(0);

  runner.hooks.beforeStep = (step) => {
    runner.faults.storageFull = step.name === 'Hand over';
  };
  github.comment(1, '/bot retry');
  expect(names(await runner.idle('work'))).toEqual(['gate', ...WORKER]);
  expect(labels()).toEqual(['bot:needs-human-review']);
  expect(notices()).toHaveLength(2);
  expect(totalSpend(record()).usd).toBe(2);
});

test(
  'after a failed download the spend counts, and a re-run of publish pays and counts nothing twice',
  SLOW,
  async () => {
    const { github, runner, agent, labels, notices, record } = await installed(PAID);
    runner.faults.downloadFails = true;
    github.openIssue('An issue');
    const jobs = await runner.idle();
    expect(names(jobs)).toEqual(['gate', ...WORKER]);
    expect(notices()).toEqual([expect.stringContaining('re-run the publish job')]);
    expect(totalSpend(record()).usd).toBe(2);

    runner.faults.downloadFails = false;
    runner.rerun(jobs.at(-1));
    await runner.idle();
    expect(labels()).toEqual(['bot:tasks-proposed']);
    expect(agent.calls).toHaveLength(1);
    expect(totalSpend(record()).usd).toBe(2);
  },
);

test('the spend counts when the config breaks during the work, and once after a re-run', SLOW, async () => {
  const { github, runner, labels, record, configure } = await installed(PAID);
  runner.hooks.beforeStep = (step) => step.name === 'Hand over' && configure({ parallel: 'many' });
  github.openIssue('An issue');
  const publish = (await runner.idle('gate', 'publish')).find(({ name }) => name === 'publish');
  expect([publish.result, totalSpend(record()).usd]).toEqual(['failure', 2]);

  runner.hooks.beforeStep = () => {};
  configure({});
  runner.rerun(publish);
  await runner.idle();
  const unreported = () => record().workers.filter(({ id }) => id.startsWith('unreported'));
  expect([labels(), unreported()]).toEqual([['bot:tasks-proposed'], []]);

  configure({ parallel: 'many' });
  runner.rerun(publish);
  expect(await runner.idle('gate', 'publish')).toContainEqual(
    expect.objectContaining({ name: 'publish', result: 'failure' }),
  );
  expect(unreported()).toEqual([]);
});

test('a machine that is lost with all its outputs counts as an estimate for its time', SLOW, async () => {
  const turn = hangingTurn();
  const plan = (call) => (call.nth === 1 ? turn.hang() : GOOD_AGENT.plan(call));
  const { github, runner, labels, record } = await installed({ config: { review: false }, agent: { plan } });
  github.openIssue('An issue');
  await turn.reached;
  github.advanceClock(3600);
  const { run } = runner.jobs.at(-1);
  run.lost = true;
  run.process.kill('SIGKILL');
  const [, , publish] = await runner.idle('work');
  expect(publish.log).toMatch(/of which \$\d+\.\d\d is an estimate/);
  expect(totalSpend(record()).usd).toBeGreaterThanOrEqual(6);
  expect(labels()).toEqual(['bot:tasks-proposed']);
});
