import { expect, test } from 'vitest';
import { wakeFor } from '../../../src/core/issue/wake.ts';
import { CommentOutsideDiff } from '../../../src/forge/forge.ts';
import { git } from '../../support/github/bare.ts';
import { pushBranch, requestsOf, setUp, times } from './set-up.ts';

const here = (body, place) => ({ path: 'a.txt', line: 1, body, ...place });

async function withPull(options) {
  const { github, forge } = await setUp(options);
  const { head } = pushBranch(github);
  github.openPull({ branch: 'issue/1', by: 'github-actions[bot]' });
  return { github, forge, head };
}

test("tells reviews' states and edits, and leaves out pending ones and other people's reactions", async () => {
  const { github, forge } = await withPull({ files: { 'a.txt': 'old\n' } });
  github.dismissReview(github.review(2, 'Stale', { event: 'APPROVE', by: 'reader' }));
  const comments = [here('New line'), here('Old line', { side: 'LEFT' })];
  const asked = github.review(2, 'No', { event: 'REQUEST_CHANGES', by: 'stranger', comments });
  github.review(2, '', { event: 'APPROVE', by: 'writer' });
  const [first] = github.threads(2)[0].comments;
  github.editReview(asked, 'Not yet', { by: 'writer' });
  github.editThreadComment(first.id, 'Changed', { by: 'stranger' });
  github.resolveThread(first.id);
  github.react('review', asked, 'eyes', { by: 'stranger' });
  github.react('review', asked, 'heart');
  github.review(2, 'Draft', { event: undefined, comments: [here('Unsent')] });

  const { reviews, threads } = await forge.pull(2);
  expect(reviews).toMatchObject([
    { state: 'dismissed' },
    { id: asked, state: 'changes-requested', body: 'Not yet', lastEdit: { by: { login: 'writer' } }, reactions: [] },
    { state: 'approved', author: { writer: true } },
  ]);
  expect(threads).toMatchObject([
    { line: 1, resolved: true, comments: [{ body: 'Changed', lastEdit: { by: { writer: false } } }] },
    { line: null, resolved: false },
  ]);
});

test('an issue with threads and red CI is one request and one point, and longer lists are read to the end', async () => {
  const { github, forge, head } = await withPull();
  github.review(2, '', { comments: [here('First')] });
  github.reportCi(head, { state: 'failed' });
  expect(await requestsOf(github, () => forge.issue(1))).toMatchObject([{ points: 1 }]);

  github.review(2, '', { comments: times(31, (index) => here(`Thread ${index}`)) });
  const [first] = github.threads(2)[0].comments;
  times(101, (index) => [github.replyInThread(first.id, `Reply ${index}`), github.comment(2, `Comment ${index}`)]);
  times(21, () => github.reportCi(head, { state: 'pending', workflow: 'pullwright.yml', newRun: true }));
  times(101, (index) => github.reportCi(head, { name: `job ${index}`, state: 'failed', workflow: 'matrix.yml' }));

  const issue = await forge.issue(1);
  const { threads, comments, ci } = issue.pulls[0];
  expect([threads.length, threads[0].comments.length, comments.length, ci.failures.length]).toEqual([
    32, 102, 101, 102,
  ]);
  expect(await forge.issues('none')).toEqual([issue]);
});

test('the recent pull requests are the 50 that changed last', async () => {
  const { github, forge } = await withPull();
  const numbers = times(50, (index) => {
    git(github.gitDir, 'branch', `copy-${index}`, 'issue/1');
    return github.openPull({ branch: `copy-${index}` });
  });
  github.advanceClock(60);
  github.comment(2, 'Still here');
  // GitHub gives a query ten seconds, which the conversations of many pull requests exceed.
  const conversations = (query = '') =>
    (query.split('reviews(').length - 1) * Number(/pullRequests\(first: (\d+)/.exec(query)?.[1] ?? 1);
  github.fail(({ body }) => conversations(body?.query) > 10, { status: 502, times: Number.POSITIVE_INFINITY });
  expect((await forge.recentPulls()).map((pull) => pull.number)).toEqual([2, ...numbers.slice(1).reverse()]);
  expect(github.requests.reduce((sum, { points = 0 }) => sum + points, 0)).toBeLessThanOrEqual(7);
});

test('a review that is refused for another reason is not said to be off the diff', async () => {
  const { forge, head } = await withPull();
  const error = await forge
    .postReview(2, { commit: head, body: 'x'.repeat(65_537), comments: [here('Here')] })
    .catch((thrown) => thrown);
  expect(error.message).toContain('too long');
  expect(error).not.toBeInstanceOf(CommentOutsideDiff);
});

test('what happens in threads and in CI is delivered as webhooks that wake the issue', async () => {
  const { github, head } = await withPull();
  const woken = [];
  github.onDelivery(({ name, payload }) => woken.push([name, wakeFor(name, payload)?.number]));
  github.react('review', github.review(2, 'See', { comments: [here('Here')] }), 'eyes');
  github.resolveThread(github.threads(2)[0].comments[0].id);
  github.reportCi(head, { state: 'failed' });
  github.reportCi(head, { state: 'failed', via: 'status' });
  expect(woken).toEqual([
    ['pull_request_review', 1],
    ['pull_request_review_comment', 1],
    ['pull_request_review_thread', undefined],
    ['check_run', undefined],
    ['check_suite', 1],
    ['workflow_run', 1],
    ['status', 1],
  ]);
});
