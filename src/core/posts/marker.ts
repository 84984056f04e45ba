import { createHash } from 'node:crypto';
import type { Proposal } from '../evidence.ts';
import type { Actor, Pull } from '../issue.ts';

export type PostKind = 'status' | 'question' | 'notice' | 'reply' | 'review' | 'pull';

/** The hidden first line of all that we post. The key tells one post of a kind from another. */
export function marker(kind: PostKind, key?: string | number): string {
  return `<!-- pullwright:${kind}${key === undefined ? '' : ` ${key}`} -->`;
}

/**
 * From the CLI we post under a writer's own name, so only the marker tells our text from theirs.
 * A stranger can type the marker too, which is why the author counts as well.
 */
export function isOurs(post: { body: string; author: Actor }, kind?: PostKind, key?: string | number): boolean {
  if (!post.author.writer && !post.author.bot) return false;
  if (kind && key !== undefined) return post.body.startsWith(marker(kind, key));
  return post.body.startsWith(kind ? `<!-- pullwright:${kind} ` : '<!-- pullwright:');
}

/** A key that stands for this value. */
export function keyOf(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 12);
}

export function proposalKey({ head, review, checks, unfinished }: Proposal): string {
  return keyOf([head, review?.verdict, review?.summary, checks.map((check) => check.result), unfinished]);
}

/** A body without our marker is a person's, and stays. */
export function isBodyOutdated(pull: Pull, proposal: Proposal): boolean {
  return isOurs(pull, 'pull') && !isOurs(pull, 'pull', proposalKey(proposal));
}

export function isReviewMissing(pull: Pull, proposal: Proposal): boolean {
  return proposal.review !== null && !pull.reviews.some((review) => isOurs(review, 'review', proposalKey(proposal)));
}

export function withoutMarker(body: string): string {
  return body.replace(/^<!-- pullwright:.*?-->\s*/, '');
}
