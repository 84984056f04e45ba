import { expect, test } from 'vitest';
import { forgeOn, label, pushBranch, requestsOf, setUp, times } from './set-up.ts';

test('a missing label is created with its colour and description', async () => {
  const { github, forge } = await setUp();
  await forge.changeLabels(1, { add: [label('bot/a b')], remove: [] });
  expect(github.labels()).toEqual([label('bot/a b')]);
  await forge.changeLabels(1, { add: [], remove: ['bot/a b'] });
  expect(github.issue(1).labels).toEqual([]);
});

test('swapping known labels is one request, and keeps a label added meanwhile', async () => {
  const { github } = await setUp();
  times(120, (index) => github.createLabel(`label-${index}`));
  github.label(1, 'label-0');
  const forge = await forgeOn(github);
  await forge.issue(1);
  github.label(1, 'theirs');
  const swap = () => forge.changeLabels(1, { add: [label('LABEL-119')], remove: ['label-0', 'label-1'] });
  expect(await requestsOf(github, swap)).toHaveLength(1);
  expect(github.issue(1).labels).toEqual(['theirs', 'label-119']);
});

test('labels that people created or deleted since we looked are no obstacle', async () => {
  const { github, forge } = await setUp();
  await forge.issue(1);
  github.createLabel('a', { color: '000000' });
  await forge.changeLabels(1, { add: [label('a'), label('b')], remove: [] });
  github.deleteLabel('b');
  await forge.changeLabels(1, { add: [label('b')], remove: ['a'] });
  expect(github.issue(1).labels).toEqual(['b']);
  expect(github.labels()).toEqual([{ name: 'a', color: '000000', description: null }, label('b')]);
});

test('editing a deleted comment says that it is gone', async () => {
  const { github, forge } = await setUp();
  const { id } = await forge.comment(1, 'Hello');
  github.deleteComment(id);
  expect(await forge.editComment(1, id, 'Again')).toBe(false);
});

test('after a look at the issue, opening its pull request is one request', async () => {
  const { github, forge } = await setUp();
  await forge.issue(1);
  expect(await requestsOf(github, () => forge.openPull(pushBranch(github).text))).toHaveLength(1);
});

test('a pull request that someone opened since we looked is returned', async () => {
  const { github, forge } = await setUp();
  await forge.issue(1);
  const { text } = pushBranch(github);
  github.openPull({ branch: 'issue/1', title: 'Theirs' });
  expect(await forge.openPull(text)).toMatchObject({ number: 2, title: 'Theirs' });
});

test('where there are no drafts, the pull request is an ordinary one', async () => {
  const { github, forge } = await setUp({ drafts: false });
  const pull = await forge.openPull({ ...pushBranch(github).text, draft: true });
  await forge.updatePull(pull.number, { title: 'New', draft: true });
  expect(github.pulls()).toMatchObject([{ title: 'New', draft: false }]);
});

test.each([
  [{}, ['merge']],
  [{ mergeMethods: ['squash', 'rebase'] }, ['squash']],
  [{ mergeMethods: ['rebase'] }, ['rebase']],
  [{ linearHistory: true }, ['merge', 'squash']],
])('with %j a merge tries %j', async (settings, methods) => {
  const { github, forge } = await setUp(settings);
  const { head, text } = pushBranch(github);
  const { number } = await forge.openPull(text);
  expect(await forge.merge(number, head)).toEqual({ merged: true });
  expect(github.file('main', 'a.txt')).toBe('a\n');
  expect(github.requests.flatMap(({ body }) => body?.merge_method ?? [])).toEqual(methods);
});

test('a branch rule is a refusal with its reason', async () => {
  const { github, forge } = await setUp({ protectedBranch: 'main' });
  const { head, text } = pushBranch(github);
  const { number } = await forge.openPull(text);
  expect(await forge.merge(number, head)).toEqual({
    merged: false,
    reason: expect.stringContaining('approving review'),
  });
  github.review(number, '', { event: 'APPROVE', by: 'writer' });
  expect(await forge.merge(number, head)).toEqual({ merged: true });
});

test('when a person has merged first, it counts only for the same head', async () => {
  const { github, forge } = await setUp();
  const { head, text } = pushBranch(github);
  const { number } = await forge.openPull(text);
  const later = github.commit('issue/1', { 'b.txt': 'b' });
  github.merge(number);
  expect(await forge.merge(number, later)).toEqual({ merged: true });
  expect(await forge.merge(number, head)).toMatchObject({ merged: false });
});

test('a merge is tried again when another has just moved the base', async () => {
  const { github, forge } = await setUp();
  const { head, text } = pushBranch(github);
  github.fail({ method: 'PUT' }, { status: 405, message: 'Base branch was modified. Review and try the merge again.' });
  expect(await forge.merge((await forge.openPull(text)).number, head)).toEqual({ merged: true });
});
