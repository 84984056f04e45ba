import { expect, test } from 'vitest';
import { renderWorkflows } from '../../src/install/workflows.ts';
import { startProject } from '../support/project.ts';

test('the CLI leaves alone an issue that a worker is on, and asks only where there are workers', async () => {
  const { github, run, agent } = await startProject('github', { config: { review: false } });
  github.openIssue('Before the workflows');
  await run('run');
  expect(github.requests.filter(({ path }) => path.includes('/actions/workflows'))).toEqual([]);

  github.commit('main', renderWorkflows({ defaultBranch: 'main' }));
  const number = github.openIssue('With a worker');
  const worker = github.dispatch('pullwright-work.yml', { number: String(number) });
  expect((await run('run')).stderr).toContain(`A worker is on issue ${number}, so this run leaves it alone`);
  expect(agent.calls.map(({ issue }) => issue)).toEqual([1]);

  github.endRun(worker, 'failure');
  await run('run');
  expect(agent.calls.map(({ issue }) => issue)).toEqual([1, number]);
});
