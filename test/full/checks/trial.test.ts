import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startProject } from '../../support/project.ts';
import { git } from '../../support/scratch.ts';
import { FIX, HALVES, LIBRARY, suite, TESTED_FIX } from './change.ts';

/** A real fix, and after it a commit whose test passes either way, one with no test, and a tag. */
async function withHistory(forge, { agent, config, message = 'Halve properly' } = {}) {
  const project = await startProject(forge, { files: LIBRARY, config: { verify: ['node --test'], ...config }, agent });
  const fix = project.commit('main', TESTED_FIX, { message });
  const idle = {
    'lib.js': `${FIX['lib.js']}exports.one = 1;\n`,
    'test/idle.test.js': suite("test('idles', () => {});"),
  };
  const vacuous = project.commit('main', idle, { message: 'Idle' });
  project.commit('main', { 'README.md': 'More.\n' });
  if (project.github) git(project.dir, 'pull', '--quiet', project.gitDir, 'main');
  git(project.dir, 'tag', 'v2');
  const trial = async (...args) => JSON.parse((await project.run('trial', '--json', ...args)).stdout);
  return { project, fix, vacuous, trial };
}

test('--no-model replays the real fix, skips a commit whose tests show nothing, and changes nothing', async () => {
  const { project, fix, vacuous } = await withHistory('local');
  const refs = git(project.dir, 'for-each-ref');
  const { stdout, stderr } = await project.run('trial', '--json', '--no-model');
  expect(stderr).toMatch(/Opened #\d+$/m);
  expect(JSON.parse(stdout)).toMatchObject({
    cases: [{ commit: fix, subject: 'Halve properly', solved: null, proof: 'proven', ready: true, costUsd: 0 }],
    skipped: [{ commit: vacuous, reason: 'Its tests do not fail before it.' }],
  });
  expect([project.agent.calls, git(project.dir, 'for-each-ref'), existsSync(join(project.dir, '.pullwright'))]).toEqual(
    [[], refs, false],
  );
});

test("the agent gets the linked issue, cannot reach the fix, and is judged by the commit's tests", async () => {
  const { project, fix, trial } = await withHistory('github', { message: 'Halve properly\n\nFixes #1' });
  await project.run('new', 'Halving quarters');
  const blob = git(project.dir, 'rev-parse', `${fix}:lib.js`);
  project.agent.roles.implement = ({ cwd, prompt, write }) => {
    expect(prompt).toContain('Halving quarters');
    expect(git(cwd, 'cat-file', '--batch-all-objects', '--batch-check')).not.toMatch(new RegExp(`${fix}|${blob}`));
    expect(git(cwd, 'tag')).toBe('');
    // Wrong, and proven by a test that is just as wrong.
    write({
      'lib.js': LIBRARY['lib.js'].replace('/ 4', '/ 1'),
      'test/mine.test.js': suite("test('keeps', () => assert.equal(lib.half(8), 8));"),
    });
    return { costUsd: 0.25 };
  };
  expect((await trial('--commit', fix, '--yes')).cases).toMatchObject([
    { solved: false, proof: 'proven', ready: true, costUsd: 0.25, issue: 1 },
  ]);
  expect(project.pulls()).toEqual([]);
});

test('it asks before it spends, and shows a table', async () => {
  const { project, fix } = await withHistory('local', { agent: { implement: ({ write }) => write(TESTED_FIX) } });
  expect((await project.exits(2, 'trial', '--last', '1')).stderr).toContain('spends up to $20');
  expect((await project.exits(2, 'trial', '--commit', 'nothing')).stderr).toContain('no commit of this repository');
  expect(project.agent.calls).toEqual([]);
  const { stdout } = await project.run('trial', '--commit', fix, '--yes');
  expect(stdout).toMatch(
    new RegExp(
      `${fix.slice(0, 7)} +yes +proven[\\s\\S]*Solved 1 of 1. Of 1 ready pull request, 1 passed.*commit's message`,
    ),
  );
});

test("it starts no case beyond the day's budget", async () => {
  const { project, trial } = await withHistory('local', { config: { limits: { usd_per_day: 0 } } });
  expect([(await trial('--yes')).cases, project.agent.calls]).toEqual([[], []]);
});

test("what one trial spends counts against the next one's budget", async () => {
  const agent = { implement: ({ write }) => write(TESTED_FIX) ?? { costUsd: 2 } };
  const { fix, trial } = await withHistory('local', { agent, config: { limits: { usd_per_day: 1 } } });
  expect((await trial('--commit', fix, '--yes')).cases).toMatchObject([{ costUsd: 2 }]);
  expect((await trial('--commit', fix, '--yes')).cases).toEqual([]);
});

test('a commit that leaves one of its own tests failing is skipped', async () => {
  const project = await startProject('local', { files: LIBRARY, config: { verify: ['node --test'] } });
  const tests = suite(HALVES, "test('rounds', () => assert.equal(lib.half(1), 1));");
  project.commit('main', { ...FIX, 'test/half.test.js': tests });
  expect(JSON.parse((await project.run('trial', '--json', '--no-model')).stdout)).toMatchObject({
    cases: [],
    skipped: [{ reason: expect.stringMatching(/do not pass after it.*rounds/) }],
  });
});
