import { describe, expect, test } from 'vitest';
import { Failure } from '../../../src/core/errors.ts';
import { timingFor } from '../../../src/forge/github/client.ts';
import { forgeOn, label, pushBranch, requestsOf, setUp, times } from './set-up.ts';

const aWrite = (request) => request.write;

describe.each([
  ['maintainer', { status: 502 }],
  ['maintainer', { status: 502, after: true }],
  ['github-actions[bot]', { status: 'drop', after: true }],
])('as %s, with the fault %j', (as, fault) => {
  test('each write happens exactly once', async () => {
    const { github, forge } = await setUp({ as });
    const { head, text } = pushBranch(github);
    async function despiteFault(write) {
      github.fail(aWrite, fault);
      const before = github.requests.length;
      const result = await write();
      expect(github.requests.slice(before).map((request) => request.status)).toContain(fault.status);
      return result;
    }

    const issue = await despiteFault(() => forge.createIssue('Second', 'Body'));
    const comment = await despiteFault(() => forge.comment(1, 'Hello'));
    await despiteFault(() => forge.editComment(1, comment.id, 'Edited'));
    await despiteFault(() => forge.changeLabels(2, { add: [label('a'), label('b'), label('c')], remove: [] }));
    await despiteFault(() => forge.changeLabels(2, { add: [], remove: ['a'] }));
    await despiteFault(() => forge.changeLabels(2, { add: [label('a')], remove: ['b'] }));
    await despiteFault(() => forge.closeIssue(2));
    const pull = await despiteFault(() => forge.openPull({ ...text, draft: true }));
    await despiteFault(() => forge.updatePull(3, { draft: false }));
    const comments = [{ path: 'a.txt', line: 1, body: 'Here' }];
    await despiteFault(() => forge.postReview(3, { commit: head, body: 'Fine', comments }));
    const [first] = github.threads(3)[0].comments;
    expect(await despiteFault(() => forge.replyInThread(3, first.id, 'Done'))).toBe(true);
    for (const [kind, id] of [
      ['comment', comment.id],
      ['review', github.reviews(3)[0].id],
      ['thread-comment', first.id],
    ]) {
      await despiteFault(() => forge.react(3, { kind, id }, 'eyes'));
      expect(github.reactions(kind, id)).toEqual(['eyes']);
    }
    const statuses = [];
    github.onEvent(({ status }) => status && statuses.push(status.state));
    for (const state of ['failure', 'success', 'failure']) {
      await despiteFault(() =>
        forge.setStatus(head, { context: 'pullwright/review', state, description: '', url: null }),
      );
    }
    const unwanted = github.comment(1, 'Unwanted');
    await despiteFault(() => forge.deleteComment(1, unwanted));
    expect(await despiteFault(() => forge.merge(3, head))).toEqual({ merged: true });

    expect([issue.number, pull.number]).toEqual([2, 3]);
    expect(github.issues()).toMatchObject([
      { comments: [{ id: comment.id, body: 'Edited' }] },
      { title: 'Second', state: 'closed', labels: ['c', 'a'] },
    ]);
    expect(github.pulls()).toMatchObject([{ state: 'merged', reviews: [{ body: 'Fine' }, { body: '' }] }]);
    expect(github.threads(3)).toMatchObject([{ comments: [{ body: 'Here' }, { body: 'Done' }] }]);
    expect(statuses).toEqual(['failure', 'success', 'failure']);
  });
});

test("an old comment, someone else's or our previous one is not taken for the one that failed", async () => {
  const { github, forge } = await setUp();
  github.comment(1, 'Same');
  github.advanceClock(3600);
  await forge.comment(1, 'Same');
  github.comment(1, 'Same', { by: 'stranger' });
  github.fail(aWrite);
  const { id } = await forge.comment(1, 'Same');
  expect(github.comments(1)).toMatchObject([{}, {}, {}, { id }]);
});

test("a lost comment is found on a later page, and when GitHub's clock is behind ours", async () => {
  const { github } = await setUp();
  github.advanceClock(-3600);
  const forge = await forgeOn(github);
  times(110, () => github.comment(1, 'Me too'));
  github.fail(aWrite, { after: true });
  await forge.comment(1, 'Hello');
  expect(github.comments(1)).toHaveLength(111);
});

test('when we cannot find out whether a write happened, it is not sent again', async () => {
  const { github, forge } = await setUp();
  github.fail({}, { after: true, times: Infinity });
  await expect(forge.comment(1, 'Hello')).rejects.toThrow(Failure);
  expect(github.comments(1)).toHaveLength(1);
});

test('a merge that keeps failing throws, after a limited number of tries', async () => {
  const { github, forge } = await setUp();
  const { head, text } = pushBranch(github);
  const { number } = await forge.openPull(text);
  github.fail(aWrite, { status: 500, times: Infinity });
  await expect(forge.merge(number, head)).rejects.toThrow('Could not merge acme/widgets#2: GitHub answered 500');
  expect(github.requests.filter((request) => request.method === 'PUT')).toHaveLength(4);
  expect(github.pull(number).state).toBe('open');
});

test('a read outlasts a few failures', async () => {
  const { github, forge } = await setUp();
  github.fail({}, { status: 'drop' });
  github.fail({}, { status: 503, times: 2 });
  expect(await forge.issue(1)).toMatchObject({ number: 1 });
});

test.each(['after:', 'headRefName:', '/permission'])('a list that fails at "%s" is an error', async (part) => {
  const { github, forge } = await setUp();
  times(150, () => github.openIssue('Another', '', { by: 'writer' }));
  github.fail(({ path, body }) => `${path} ${body?.query}`.includes(part), { status: 500, times: Infinity });
  await expect(forge.issues('none')).rejects.toThrow('Could not list the issues of acme/widgets');
});

test.each([
  ['primary', 403, '', 'hourly'],
  ['primary', 429, '/api/v3', 'hourly'],
  ['secondary', 403, '/api/v3', 'secondary'],
  ['secondary', 429, '', 'secondary'],
])('a %s rate limit (%i at "%s") is waited out, and said', async (kind, status, prefix, word) => {
  const { github } = await setUp();
  const waits = [];
  const forge = await forgeOn(github, { apiUrl: github.apiUrl + prefix, onWait: (reason) => waits.push(reason) });
  for (const path of ['/graphql', '/comments']) {
    github.rateLimit(kind, { status, seconds: kind === 'primary' ? 0 : 1, match: { path } });
  }
  const [issue] = await Promise.all([forge.issue(1), forge.comment(1, 'Hello')]);
  expect(issue.number).toBe(1);
  expect(github.comments(1)).toHaveLength(1);
  expect(waits).toEqual(times(2, () => `GitHub's ${word} rate limit`));
});

test('a long rate limit is reported with its end', async () => {
  const { github, forge } = await setUp();
  github.rateLimit('primary', { seconds: 3000, times: 2 });
  for (const work of [() => forge.issue(1), () => forge.comment(1, 'Hello')]) {
    const error = await work().catch((thrown) => thrown);
    expect(error.constructor).toBe(Failure);
    expect(error.message).toMatch(/rate limit is used up\. Try again after \d{4}-/);
  }
});

test('a rate limit that never lifts is not waited for without end', async () => {
  const { github, forge } = await setUp();
  github.rateLimit('primary', { seconds: -5, times: Infinity });
  const requests = await requestsOf(github, () => expect(forge.issue(1)).rejects.toThrow('rate limit is used up'));
  expect(requests).toHaveLength(4);
});

test.each([
  ['https://api.github.com', 1000],
  ['https://api.corp.ghe.com', 1000],
  ['https://git.example.test/api/v3', 0],
])('writes to %s are %i ms apart', (apiUrl, gap) => {
  expect(timingFor(apiUrl).writeGapMs).toBe(gap);
});

test('a write that waits its turn holds up no read', async () => {
  const { github } = await setUp();
  const forge = await forgeOn(github, { timing: { writeGapMs: 3_600_000 } });
  await forge.comment(1, 'First');
  void forge.comment(1, 'Second');
  await forge.issue(1);
  expect((await forge.issues('none'))[0].events).toMatchObject([{ body: 'First' }]);
});
