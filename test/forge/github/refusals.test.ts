import { expect, test } from 'vitest';
import { parseConfig } from '../../../src/core/config/config.ts';
import { openAdmin } from '../../../src/forge/github/admin.ts';
import { checkBranchRules, checkToken } from '../../../src/install/doctor/github.ts';
import { startGitHub } from '../../support/github/index.ts';
import { git } from '../../support/scratch.ts';
import { forgeOn, pushBranch, setUp } from './set-up.ts';

async function withPull(options) {
  const { github, forge } = await setUp(options);
  const { head } = pushBranch(github);
  github.openPull({ branch: 'issue/1' });
  return { github, forge, head };
}

function pullRule(more) {
  const flags = ['dismiss_stale_reviews_on_push', 'require_code_owner_review', 'require_last_push_approval'];
  const off = Object.fromEntries([...flags, 'required_review_thread_resolution'].map((name) => [name, false]));
  return { type: 'pull_request', parameters: { ...off, required_approving_review_count: 0, ...more } };
}

function checksRule(strict) {
  const parameters = { strict_required_status_checks_policy: strict, required_status_checks: [{ context: 'test' }] };
  return { type: 'required_status_checks', parameters };
}

test('a merge waits until GitHub knows that it is possible, but not for ever', async () => {
  const { github, forge, head } = await withPull({ mergeabilityPolls: 100 });
  expect(await forge.merge(2, head)).toMatchObject({ merged: false, blocker: 'mergeability' });
  github.settings.mergeabilityPolls = 10;
  expect(await forge.merge(2, head)).toEqual({ merged: true });
});

test("a ruleset's unfinished checks are told from failed ones, and a method that it allows is found", async () => {
  const methods = pullRule({ allowed_merge_methods: ['merge', 'rebase'] });
  const rules = { main: [checksRule(false), methods, { type: 'required_linear_history' }] };
  const { github, forge, head } = await withPull({ rules });
  github.reportCi(head, { state: 'pending' });
  expect((await forge.merge(2, head)).blocker).toBe('checks');
  github.reportCi(head, { state: 'failed' });
  expect(await forge.merge(2, head)).toEqual({ merged: false, reason: expect.stringContaining('"test" is failing') });
  github.reportCi(head, { state: 'passed' });
  expect(await forge.merge(2, head)).toEqual({ merged: true });
});

test('a token that may not see the merge settings reads the repository', async () => {
  const { github } = await withPull({ hidesMergeSettings: true });
  const forge = await forgeOn(github, { token: github.token('github-actions[bot]', { contents: 'read' }) });
  expect(await forge.recentPulls()).toMatchObject([{ number: 2 }]);
});

test('a review just after a push is tried again', async () => {
  const { github, forge, head } = await withPull({ reviewsBeforeHeadIsKnown: 2 });
  await forge.postReview(2, { commit: head, body: 'Fine' });
  expect(github.reviews(2)).toMatchObject([{ body: 'Fine' }]);
});

test('a reply that a pending review or a lock refuses is no error', async () => {
  const { github, forge, head } = await withPull();
  const path = git(github.gitDir, 'diff', '--name-only', 'main', head).split('\n')[0];
  github.review(2, '', { by: 'writer', comments: [{ path, line: 1, body: 'Why?' }] });
  const [{ id }] = github.threads(2)[0].comments;
  expect(await forge.replyInThread(2, id, 'Because.')).toBe(true);
  github.review(2, 'Not finished', { event: undefined });
  expect(await forge.replyInThread(2, id, 'And also.')).toBe(false);
  github.lock(2);
  const asApp = await forgeOn(github, { token: github.token('github-actions[bot]') });
  expect(await asApp.replyInThread(2, id, 'And also.')).toBe(false);
});

test('doctor finds the rules and permissions that would stop us later', async () => {
  const github = await startGitHub();
  const { apiUrl, owner, name } = github;
  const adminWith = (permissions) => openAdmin({ apiUrl, owner, name, token: github.token('maintainer', permissions) });
  const lines = (findings) => findings.map(({ status, message, fix }) => `${status} ${message} ${fix}`).join('\n');
  const admin = await adminWith();
  const pattern = { type: 'commit_message_pattern', parameters: { operator: 'starts_with', pattern: 'JIRA' } };
  const linear = { type: 'required_linear_history' };
  for (const [settings, expected] of [
    [
      { rules: { main: [linear, checksRule(false), pullRule({ required_review_thread_resolution: true })] } },
      /^ok Nothing/,
    ],
    [{ rules: { main: [{ type: 'required_signatures' }] } }, /^failure main requires signed commits.*bypass that rule/],
    [{ rules: { main: [checksRule(true)] } }, /^warning Auto-work cannot .*up to date/],
    [
      { rules: { 'issue/1': [linear, { type: 'non_fast_forward' }] } },
      /^failure .*linear history.*force pushes.*Exclude issue/,
    ],
    [{ rules: { 'investigate/1': [pattern] } }, /^warning .*restricts commit messages/],
    [{ rules: { main: [linear] }, mergeMethods: ['merge'] }, /^failure .*every merge method.*Allow squash/],
    [{ rules: {}, linearHistory: true }, /^failure .*every merge method.*Allow squash/],
  ]) {
    Object.assign(github.settings, settings);
    expect(lines(await checkBranchRules(admin, parseConfig('auto_work: true'), null))).toMatch(expected);
  }
  expect(lines(await checkToken(admin))).toMatch(/^ok/);
  expect(lines(await checkToken(await adminWith({ checks: 'none' })))).toMatch(/^warning .*not from other Apps/);
  expect(lines(await checkToken(await adminWith({ actions: 'none' })))).toMatch(/^warning .*"actions: read"/);
});
