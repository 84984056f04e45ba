import { expect, test, vi } from 'vitest';
import { never, planFiles } from '../support/agent.ts';
import { startProject } from '../support/project.ts';

const patiently = { timeout: 60_000 };

function isRunning(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

test.for([
  ['SIGINT', 130],
  ['SIGKILL', undefined],
])('after %s the finished tasks are kept, no agent is left, and the next run goes on', async ([signal, exitCode]) => {
  const implement = ({ task, nth, write }) =>
    task === '1-002' && nth === 1 ? never() : write({ [`${task}.txt`]: '' });
  const project = await startProject('local', { agent: { implement } });
  await project.withPlan(planFiles({ '1-001': [], '1-002': ['1-001'] }));
  const running = project.start(['run']);
  await vi.waitFor(
    () => expect([project.agent.calls.length, project.file('issue/1', '1-001.txt')]).toEqual([2, '']),
    patiently,
  );

  expect((await project.status()).tasks.map((task) => task.state)).toEqual(['done', 'running']);
  expect((await project.run('run')).stderr).toContain('Another run on this machine is working on issue 1');
  running.kill(signal);
  expect((await running).exitCode).toBe(exitCode);
  await vi.waitFor(() => expect(isRunning(project.agent.calls[1].pid)).toBe(false), patiently);

  await project.run('run');
  expect(project.agent.callsTo('implement').map((call) => call.task)).toEqual(['1-001', '1-002', '1-002']);
  expect(await project.status()).toMatchObject({ state: 'in-review', pr: { draft: false } });
});

test('killed while planning, the next run plans', async () => {
  const project = await startProject('local');
  const { plan } = project.agent.roles;
  project.agent.roles.plan = (call) => (call.nth === 1 ? never() : plan(call));
  const running = project.start(['new', 'An issue', '--run']);
  await vi.waitFor(() => expect(project.agent.calls).toHaveLength(1), patiently);
  running.kill('SIGKILL');
  await running;
  expect(project.issue(1).labels).toEqual(['bot:investigating']);
  await project.run('run');
  expect(project.issue(1).labels).toEqual(['bot:tasks-proposed']);
});

test('an issue that is closed during the work stops, and keeps its finished task', async () => {
  const implement = ({ task, write }) => (task === '1-001' ? write({ 'a.txt': '' }) : (project.close(1) ?? never()));
  const project = await startProject('local', { agent: { implement } });
  await project.withPlan(planFiles({ '1-001': [], '1-002': ['1-001'] }));
  await project.run('run');
  expect([project.file('issue/1', 'a.txt'), project.pulls()]).toEqual(['', []]);
});
