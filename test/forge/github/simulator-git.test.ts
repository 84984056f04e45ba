import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { startGitHub } from '../../support/github/index.ts';
import { builtEnv, commitFiles, git, scratchDir, scratchRepo } from '../../support/scratch.ts';

async function cloned(settings) {
  const github = await startGitHub(settings);
  const dir = scratchDir();
  function overHttp(token, command, ...args) {
    const auth = token ? ['-c', `http.extraHeader=Authorization: Basic ${btoa(`x-access-token:${token}`)}`] : [];
    const env = builtEnv(dir, { GIT_TERMINAL_PROMPT: '0' });
    return promisify(execFile)('git', [...auth, command, github.cloneUrl, ...args], { cwd: dir, env });
  }
  await overHttp(github.token(), 'clone', '.');
  const push = (refspec, token = github.token()) => overHttp(token, 'push', refspec);
  return { github, dir, overHttp, push };
}

test('a push moves the open pull request, and each operation is counted once', async () => {
  const { github, dir, overHttp, push } = await cloned();
  commitFiles(dir, { 'a.txt': 'a' });
  await push('HEAD:refs/heads/fix');
  const number = github.openPull({ branch: 'fix' });
  const head = commitFiles(dir, { 'a.txt': 'b' });
  await push('HEAD:refs/heads/fix');
  expect((await overHttp(null, 'ls-remote', `refs/pull/${number}/head`)).stdout).toContain(head);
  expect(github.gitOperations.map(({ kind }) => kind)).toEqual(['fetch', 'push', 'push', 'fetch']);
  expect(github.requests).toEqual([]);
  await push(':fix');
  expect(github.pull(number)).toMatchObject({ state: 'closed', head });
});

test('refuses the pushes that GitHub refuses', async () => {
  const { github, dir, push } = await cloned({ protectedBranch: 'main' });
  commitFiles(dir, { '.github/workflows/ci.yml': 'on: push' });
  const branch = 'HEAD:refs/heads/fix';
  await expect(push(branch, github.token('maintainer', { contents: 'read' }))).rejects.toThrow('403');
  await expect(push(branch, github.token('triager'))).rejects.toThrow('403');
  await expect(push(branch, 'wrong')).rejects.toThrow('could not read Username');
  await expect(push(branch, null)).rejects.toThrow('could not read Username');
  await expect(push(branch, github.token('github-actions[bot]'))).rejects.toThrow('`workflows` permission');
  await expect(push('HEAD:refs/pull/1/head')).rejects.toThrow('deny updating a hidden ref');
  await expect(push('HEAD:main')).rejects.toThrow('Protected branch update failed');
  await push('HEAD:refs/pullwright/1');
  expect(git(github.gitDir, 'for-each-ref', '--format=%(refname)')).toBe('refs/heads/main\nrefs/pullwright/1');
});

test('a private repository needs a token that can see it', async () => {
  const { github, overHttp } = await cloned({ private: true });
  await expect(overHttp(null, 'ls-remote')).rejects.toThrow('could not read Username');
  await expect(overHttp(github.token('stranger'), 'ls-remote')).rejects.toThrow('not found');
});

test('a push can take effect and still lose its answer', async () => {
  const { github, dir, push } = await cloned();
  const head = commitFiles(dir, { 'a.txt': 'a' });
  github.fail({ path: 'git-receive-pack' }, { after: true });
  await expect(push('HEAD:main')).rejects.toThrow('502');
  expect(github.ref('main')).toBe(head);
});

test('a head pushed to the base by path merges the pull request, and keywords close issues', async () => {
  const dir = scratchRepo();
  const github = await startGitHub({ from: dir });
  for (const title of ['By body', 'By commit', 'Only mentioned']) github.openIssue(title);
  commitFiles(dir, { 'a.txt': 'a' }, 'Fixed #2, see #3');
  git(dir, 'push', github.gitDir, 'HEAD:refs/heads/fix');
  const number = github.openPull({ branch: 'fix', body: 'Closes: #1' });
  expect(github.issues().map((issue) => issue.state)).toEqual(['open', 'open', 'open']);
  git(dir, 'push', github.gitDir, 'HEAD:main');
  expect(github.pull(number).state).toBe('merged');
  expect(github.issues().map((issue) => issue.state)).toEqual(['closed', 'closed', 'open']);
});

test('a merge into another branch closes no issue; events tell what happened', async () => {
  const github = await startGitHub({ deleteBranchOnMerge: true });
  github.openIssue('An issue');
  github.commit('release', { 'r.txt': 'r' });
  github.commit('fix', { 'a.txt': 'a' }, { from: 'release', message: 'Fix #1' });
  const events = [];
  github.onEvent(({ name, action, branch }) => events.push(`${name} ${action ?? branch}`));
  const number = github.openPull({ branch: 'fix', base: 'release', body: 'Fixes #1' });
  github.merge(number);
  expect(github.issue(1).state).toBe('open');
  expect(github.ref('refs/heads/fix')).toBeNull();
  expect(events).toEqual(['pull_request opened', 'pull_request closed', 'push release', 'push fix']);
  expect(() => github.reopen(number)).toThrow('has been merged');
});

test('a closed pull request reopens only while its branch is there', async () => {
  const github = await startGitHub();
  github.commit('fix', { 'a.txt': 'a' });
  const number = github.openPull({ branch: 'fix' });
  github.close(number);
  const head = github.commit('fix', { 'a.txt': 'b' });
  expect(github.pull(number).head).not.toBe(head);
  github.reopen(number);
  expect(github.pull(number)).toMatchObject({ state: 'open', head });
  github.deleteBranch('fix');
  expect(() => github.reopen(number)).toThrow('has been deleted');
});
