import { expect, test } from 'vitest';
import { Failure, InputError } from '../../../src/core/errors.ts';
import { createClient } from '../../../src/forge/github/client.ts';
import { openForgeWith } from '../../../src/forge/github/forge.ts';
import { startGitHub } from '../../support/github/index.ts';
import { forgeOn, label, pushBranch, setUp } from './set-up.ts';

async function expectInputError(promise, text) {
  await expect(promise).rejects.toThrow(InputError);
  await expect(promise).rejects.toThrow(text);
}

test("one request learns the repository's own name, default branch and clone URL", async () => {
  const github = await startGitHub({ defaultBranch: 'trunk' });
  const token = github.token();
  const forge = await forgeOn(github, { token: `${token}\n`, owner: 'ACME' });
  expect(forge.repository).toEqual({
    name: 'acme/widgets',
    defaultBranch: 'trunk',
    remote: { url: github.cloneUrl, authorization: `Basic ${btoa(`x-access-token:${token}`)}` },
  });
  expect(github.requests).toHaveLength(1);
});

test('an enterprise server gets both APIs at its own paths, with the version pinned', async () => {
  const github = await startGitHub();
  await (await forgeOn(github, { apiUrl: `${github.apiUrl}/api/v3/` })).createIssue('An issue', '');
  expect(github.requests.map(({ url, headers }) => [new URL(url).pathname, headers['x-github-api-version']])).toEqual([
    ['/api/graphql', '2022-11-28'],
    ['/api/v3/repos/acme/widgets/issues', '2022-11-28'],
  ]);
});

test("git gets the token only for the repository's own origin", async () => {
  const github = await startGitHub();
  const remoteFor = async (gitUrl) => (await forgeOn(github, { gitUrl })).repository.remote;
  const others = [github.gitDir, 'git@example.test:acme/widgets.git', 'https://example.test/acme/widgets.git'];
  for (const url of [...others, 'http://127.0.0.1/acme/widgets.git', github.cloneUrl.replace('http', 'ssh')]) {
    expect(await remoteFor(url)).toEqual({ url });
  }
  expect(await remoteFor(github.cloneUrl.replace('//', '//user:secret@'))).toEqual({
    url: github.cloneUrl,
    authorization: expect.stringMatching(/^Basic /),
  });
});

test('a host can bring its own authentication', async () => {
  const github = await startGitHub();
  function hook(request, options) {
    options.headers.authorization = `token ${github.token('github-actions[bot]')}`;
    return request(options);
  }
  const client = createClient({ apiUrl: github.apiUrl, authStrategy: () => ({ hook }) });
  const forge = await openForgeWith(client, { owner: 'acme', name: 'widgets', token: 'for-git' });
  await forge.createIssue('An issue', '');
  expect(github.issue(1).author).toBe('github-actions[bot]');
});

test.each([
  [{}, { token: 'ghp_wrong' }, /rejected the token \(Bad credentials\)/],
  [{}, { token: 'ghp_two\nlines' }, /^The GitHub token is empty, or has a space/],
  [{}, { name: 'gadgets' }, 'There is no repository acme/gadgets'],
  [{}, { apiUrl: 'no-scheme' }, '"no-scheme" is not an API address'],
  [{ empty: true }, {}, 'acme/widgets is empty. Push a first commit'],
])('opening %j with %j is an input error', async (settings, options, text) => {
  await expectInputError(forgeOn(await startGitHub(settings), options), text);
});

test('a private repository is unknown to a stranger', async () => {
  await expectInputError(setUp({ private: true, as: 'stranger' }), 'or the token cannot see it');
});

test('a token that lacks a permission is told which', async () => {
  const permissions = { contents: 'read', issues: 'read', pull_requests: 'read' };
  const { github, forge } = await setUp({ as: 'github-actions[bot]', permissions });
  const { head, text } = pushBranch(github);
  expect((await forge.issue(1)).author.writer).toBe(true);
  await expectInputError(forge.comment(1, 'Hello'), /^Could not comment on acme\/widgets#1: .*"issues: write"/);
  await expectInputError(forge.changeLabels(1, { add: [label('new')], remove: [] }), '"issues: write"');
  await expectInputError(forge.openPull(text), '"pull-requests: write"');
  await expectInputError(forge.merge(github.openPull({ branch: 'issue/1' }), head), '"contents: write"');
});

test('a token that may not read issues does not find that there are none', async () => {
  const { forge } = await setUp({ permissions: { issues: 'none' } });
  await expectInputError(forge.issues('none'), '"issues: read"');
  await expectInputError(forge.issue(1), '"issues: read"');
});

test('a token that may not ask who writes does not find that nobody does', async () => {
  const { forge } = await setUp({ as: 'reader' });
  await expectInputError(forge.issue(1), 'from an account with write access');
});

test('when Actions may not open pull requests, the setting is named', async () => {
  const { github, forge } = await setUp({ as: 'github-actions[bot]', actionsMayCreatePulls: false });
  await expectInputError(forge.openPull(pushBranch(github).text), 'Turn on "Allow GitHub Actions to create');
});

test("a refusal of our text gives GitHub's reason, and does not blame the user", async () => {
  const { forge } = await setUp();
  const error = await forge.comment(1, 'x'.repeat(65_537)).catch((thrown) => thrown);
  expect(error.constructor).toBe(Failure);
  expect(error.message).toContain('body is too long');
});
