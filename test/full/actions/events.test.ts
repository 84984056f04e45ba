import { expect, test } from 'vitest';
import { planFiles } from '../../support/agent.ts';
import { startProject } from '../../support/project.ts';
import { commitFiles, git } from '../../support/scratch.ts';
import { installed, names, SLOW } from './installed.ts';
import { ACTION_REF } from './job.ts';
import { startRunner } from './runner.ts';

test('with CI that runs only on push: the notice, reviews, statuses, and 60 idle days', SLOW, async () => {
  const { github, runner, labels } = await installed({
    files: { '.github/workflows/ci.yml': 'on: push\njobs: { test: { runs-on: linux, steps: [{ run: make }] } }\n' },
    config: { review: false },
    before: (github) => github.openIssue('An issue'),
  });
  runner.turnOffSchedules();
  runner.schedule();
  expect(await runner.idle()).toEqual([]);
  github.commit('main', planFiles({ '1-001': [] }));
  await runner.idle();
  expect(labels()).toEqual(['bot:in-review']);
  expect(github.comments(2).map(({ body }) => body)).toEqual([expect.stringContaining('It runs only on `push`')]);

  // A stranger's, so that no agent answers.
  const comments = ['One', 'Two', 'Three'].map((body) => ({ path: '1-001.txt', line: 1, body }));
  for (const _ of [1, 2, 3]) github.review(2, '', { comments, by: 'stranger' });
  expect(names(await runner.idle())).toEqual(['gate', 'gate', 'gate']);
  expect(runner.runs.filter(({ conclusion }) => conclusion !== 'success')).toEqual([]);

  github.reportCi(github.pull(2).head, { via: 'status', state: 'pending' });
  github.reportCi(github.ref('main'), { via: 'status', state: 'passed' });
  expect(await runner.idle()).toEqual([]);
  github.reportCi(github.pull(2).head, { via: 'status', state: 'passed' });
  expect(await runner.idle()).toMatchObject([{ event: 'status', outputs: { state: 'in-review' } }]);
});

test.for([
  ['vendored', [], ''],
  ['by reference', ['--action-ref', ACTION_REF], expect.not.stringContaining('::error')],
])('a review of the pull request that installs Pullwright fails nothing: %s', SLOW, async ([, flags, log]) => {
  const { github, dir, run } = await startProject('github');
  const runner = startRunner(github);
  await run('install-ci', '--yes', '--no-secrets', ...flags);
  commitFiles(dir, {}, 'Install Pullwright');
  git(dir, 'push', '--quiet', github.gitDir, 'HEAD:refs/heads/set-up');
  github.ref('set-up');
  github.openPull({ branch: 'set-up' });
  github.review(1, '/bot review', { by: 'writer' });
  expect(await runner.idle()).toMatchObject([{ event: 'pull_request_review', result: 'success', log }]);
  expect(github.dispatched()).toEqual([]);
});

test('closing our pull request starts the issue that limits.open_pulls has held', SLOW, async () => {
  const { github, runner, labels } = await installed({
    config: { plan: 'auto', review: false, limits: { open_pulls: 1 } },
    agent: { solve: ({ write }) => write({ 'a.txt': '' }) },
  });
  github.openIssue('One');
  await runner.idle();
  github.openIssue('Two');
  expect(names(await runner.idle())).toEqual(['gate']);
  github.close(2);
  await runner.idle();
  expect(labels(3)).toEqual(['bot:in-review']);
});
