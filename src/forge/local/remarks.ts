/** Comments, reviews, review threads and reactions. */
import type { Comment, Reaction, Remark } from '../../core/issue/issue.ts';
import { CommentOutsideDiff, type NewReview } from '../forge.ts';
import { isOnDiff } from './lines.ts';
import { existing, type Local, now, storedForge, storedIssue } from './local.ts';
import type { StoredIssue, StoredPull, StoredRemark } from './store.ts';
import { commentView } from './views.ts';

type Item = StoredIssue | StoredPull;

export function postComment(local: Local, number: number, body: string): Promise<Comment> {
  return changeItem(local, number, (item) => {
    const comment = { kind: 'comment' as const, ...newRemark(local, item, body) };
    item.events.push(comment);
    return commentView(comment);
  });
}

export function editComment(local: Local, number: number, id: number, body: string): Promise<boolean> {
  return changeItem(local, number, (item) => {
    const comment = find(item, { kind: 'comment', id });
    if (comment) Object.assign(comment, { body, editedAt: now() });
    return comment !== undefined;
  });
}

export function deleteComment(local: Local, number: number, id: number): Promise<void> {
  return changeItem(local, number, ({ events }) => {
    const index = events.findIndex((event) => event.kind === 'comment' && event.id === id);
    if (index >= 0) events.splice(index, 1);
  });
}

export function react(local: Local, number: number, remark: Remark, reaction: Reaction): Promise<void> {
  return changeItem(local, number, (item) => {
    const found = find(item, remark);
    if (found) found.reactions = [...new Set([...(found.reactions ?? []), reaction])];
  });
}

export function postReview(local: Local, number: number, { commit, body, comments = [] }: NewReview): Promise<void> {
  return local.store.change(async () => {
    const pull = existing(local, local.store.pull(number), number);
    for (const comment of comments) {
      if (await isOnDiff(local.git, pull.baseBranch, commit, comment)) continue;
      throw new CommentOutsideDiff(`Could not review #${number}: ${comment.path}:${comment.line} is not on its diff.`);
    }
    const review = addReview(local, pull, commit, body);
    for (const { body: text, ...place } of comments) {
      const first = { ...newRemark(local, pull, text), review };
      pull.threads.push({ ...place, commit, resolved: false, comments: [first] });
    }
    local.store.save(pull);
  });
}

export function replyInThread(local: Local, number: number, first: number, body: string): Promise<boolean> {
  return changeItem(local, number, (pull) => {
    if (!('threads' in pull)) return false;
    const thread = pull.threads.find(({ comments }) => comments[0]?.id === first);
    if (!thread) return false;
    // As on GitHub, a reply comes with an empty review.
    const review = addReview(local, pull, pull.head, '');
    thread.comments.push({ ...newRemark(local, pull, body), review });
    return true;
  });
}

export function resolveThread(local: Local, number: number, first: number): Promise<void> {
  return changeItem(local, number, (pull) => {
    const thread = 'threads' in pull && pull.threads.find(({ comments }) => comments[0]?.id === first);
    if (thread) thread.resolved = true;
  });
}

function addReview(local: Local, pull: StoredPull, commit: string, body: string): number {
  const review = { ...newRemark(local, pull, body), commit };
  pull.reviews.push(review);
  return review.id;
}

/** Its id is also above any that a person has written into the file. */
function newRemark(local: Local, item: Item, body: string): StoredRemark {
  const forge = storedForge(local);
  const all = Object.values(remarksOf(item)).flat();
  const id = all.reduce((last, remark) => Math.max(last, remark.id), forge.lastComment) + 1;
  local.store.saveForge({ ...forge, lastComment: id });
  return { id, at: now(), body };
}

function find(item: Item, { kind, id }: Remark): StoredRemark | undefined {
  return remarksOf(item)[kind].find((remark) => remark.id === id);
}

function remarksOf(item: Item): Record<Remark['kind'], StoredRemark[]> {
  const { reviews, threads } = 'threads' in item ? item : { reviews: [], threads: [] };
  return {
    comment: item.events.flatMap((event) => (event.kind === 'comment' ? [event] : [])),
    review: reviews,
    'thread-comment': threads.flatMap((thread) => thread.comments),
  };
}

function changeItem<T>(local: Local, number: number, change: (item: Item) => T): Promise<T> {
  return local.store.change(() => {
    const item = storedIssue(local, number) ?? existing(local, local.store.pull(number), number);
    const result = change(item);
    local.store.save(item);
    return result;
  });
}
