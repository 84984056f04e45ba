import { expect, test } from 'vitest';
import { planFiles } from '../support/agent.ts';
import { startProject } from '../support/project.ts';
import { git } from '../support/scratch.ts';

/** An issue whose last pull request has just been merged, so that the default branch has moved. */
async function merged(config) {
  const project = await startProject('github');
  if (config) project.configure(config);
  await project.withPull();
  project.github.merge(2);
  project.github.gitOperations.length = 0;
  return project;
}

test('one fetch serves the config and the issues', async () => {
  const { run, github } = await merged();
  await run('reconcile');
  expect([github.issue(1).labels, github.gitOperations.length]).toEqual([['bot:completed'], 1]);
});

test("a closed issue is found by GitHub's label prefix, when the checkout's config has another", async () => {
  const { run, github } = await merged({ label_prefix: 'ai' });
  await run('reconcile');
  expect(github.issue(1)).toMatchObject({ state: 'closed', labels: ['ai:completed'] });
});

test('a base branch other than the default one is fetched too', async () => {
  const project = await startProject('github');
  const { github } = project;
  git(github.gitDir, 'branch', 'develop', 'main');
  project.configure({ base_branch: 'develop' });
  github.openIssue('An issue');
  github.commit('develop', planFiles({ '1-001': [] }));
  await project.run('run');
  expect(github.issue(1).labels).toEqual(['bot:in-review']);
});
