import { describe, expect, test } from 'vitest';
import { commentsOf } from '../../src/core/issue/issue.ts';
import { CommentOutsideDiff } from '../../src/forge/forge.ts';

const lines = Array.from({ length: 30 }, (_, index) => `line ${index + 1}`);
const changed = lines.with(1, 'new').with(28, 'newer');
const file = (content) => ({ 'a b.txt': `${content.join('\n')}\n` });
const at = (line, startLine) => ({ path: 'a b.txt', line, startLine, body: `About ${line}` });

/** The part of the contract that is about comments, reviews and threads. contract.ts describes `setUp`. */
export function conversationContract(name, setUp) {
  /** Pull request 2 changes lines 2 and 29, which makes the hunks 1-5 and 26-30. */
  async function withPull() {
    const world = await setUp();
    await world.forge.createIssue('An issue', '');
    await world.commit('main', file(lines));
    const head = await world.commit('issue/1', file(changed));
    const text = { title: 'A change', body: '', draft: false, branch: 'issue/1', baseBranch: 'main' };
    await world.forge.openPull(text);
    return { ...world, head, text };
  }

  describe(`${name}: conversation`, () => {
    test('comments, reviews, replies and reactions read back the same by every route', async () => {
      const { forge, head } = await withPull();
      const onIssue = await forge.comment(1, 'On the issue');
      const gone = await forge.comment(2, 'Gone');
      const onPull = await forge.comment(2, 'On the pull request');
      await forge.deleteComment(2, gone.id);
      await forge.deleteComment(2, gone.id);
      await forge.postReview(2, { commit: head, body: 'Two things', comments: [at(2, 2), at(30, 26)] });
      const {
        reviews: [review],
        threads: [
          {
            comments: [first],
          },
        ],
      } = await forge.pull(2);
      expect(await forge.replyInThread(2, first.id, 'Done')).toBe(true);
      expect(await forge.replyInThread(2, first.id + 1000, 'Nowhere')).toBe(false);

      for (const reaction of ['eyes', 'eyes', '+1'])
        await forge.react(1, { kind: 'comment', id: onIssue.id }, reaction);
      await forge.react(2, { kind: 'comment', id: onPull.id }, '-1');
      await forge.react(2, { kind: 'review', id: review.id }, '+1');
      await forge.react(2, { kind: 'thread-comment', id: first.id }, 'eyes');
      for (const kind of ['comment', 'review', 'thread-comment']) await forge.react(2, { kind, id: gone.id }, 'eyes');
      const status = { context: 'pullwright/review', state: 'failure', description: 'Changes requested', url: null };
      expect(await forge.setStatus(head, status)).toBe(true);

      const issue = await forge.issue(1);
      const [pull] = issue.pulls;
      expect(commentsOf(issue)).toMatchObject([{ reactions: ['eyes', '+1'] }]);
      expect(pull).toMatchObject({
        comments: [{ ...onPull, reactions: ['-1'] }],
        reviews: [{ body: 'Two things', state: 'commented', lastEdit: null, reactions: ['+1'] }, { body: '' }],
        threads: [
          {
            ...{ path: 'a b.txt', line: 2, resolved: false },
            comments: [
              { body: 'About 2', review: review.id, reactions: ['eyes'], author: { writer: true } },
              { body: 'Done', review: pull.reviews[1].id, reactions: [] },
            ],
          },
          { line: 30, comments: [{ body: 'About 30', review: review.id }] },
        ],
        ci: { state: 'none', failures: [] },
      });
      expect(await forge.pull(2)).toEqual(pull);
      expect(await forge.recentPulls()).toEqual([pull]);
      expect(await forge.issues('none')).toEqual([issue]);
    });

    test('one comment off the diff refuses the whole review', async () => {
      const { forge, head } = await withPull();
      for (const off of [
        at(6),
        at(29, 2),
        at(2, 4),
        at(31),
        { ...at(1), path: 'README.md' },
        { ...at(1), path: '*' },
      ]) {
        const posting = forge.postReview(2, { commit: head, body: 'See', comments: [at(5), off] });
        await expect(posting, JSON.stringify(off)).rejects.toThrow(CommentOutsideDiff);
      }
      expect(await forge.pull(2)).toMatchObject({ reviews: [], threads: [] });
    });

    test('a thread follows its line until that changes, and a closed pull request has none', async () => {
      const { forge, head, commit, deleteBranch } = await withPull();
      await forge.postReview(2, { commit: head, body: 'See', comments: [at(1), at(2), at(27), at(29)] });
      await commit('issue/1', file(changed.with(28, 'newest').toSpliced(1, 0, 'one', 'two').toSpliced(10, 1)));
      expect((await forge.pull(2)).threads.map((thread) => thread.line)).toEqual([1, 4, 28, null]);
      await deleteBranch('issue/1');
      expect(await forge.pull(2)).toMatchObject({ threads: [], reviews: [{ body: 'See' }] });
      expect(await forge.recentPulls()).toEqual([]);
    });
  });
}
