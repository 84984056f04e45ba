import * as z from 'zod';
import type { Comment } from '../../core/issue.ts';
import { noRetry } from './api.ts';
import { refused } from './errors.ts';
import type { Session } from './session.ts';
import { withoutBotSuffix } from './writers.ts';

export const restUser = z
  .object({ login: z.string(), type: z.string() })
  .transform((user) => ({ login: user.login, __typename: user.type }))
  .nullable();

const posted = z.object({ id: z.number(), body: z.string().nullish(), user: restUser });
const comment = posted.extend({ created_at: z.string() });
const issue = comment.extend({
  number: z.number(),
  node_id: z.string(),
  title: z.string(),
  html_url: z.string(),
  pull_request: z.unknown().optional(),
});
const review = posted.extend({ commit_id: z.string().nullable(), submitted_at: z.string().nullish() });

export async function createIssue(
  session: Session,
  title: string,
  body: string,
): Promise<{ number: number; url: string }> {
  const made = await postOnce(session, '/issues', { title, body }, issue, async (since) => {
    const recent = await session.api.list('GET /issues', { state: 'all', since }, issue);
    return recent.filter((one) => !one.pull_request && one.created_at >= since && sameText(one.title, title));
  });
  session.issueIds.set(made.number, made.node_id);
  return { number: made.number, url: made.html_url };
}

export async function postComment(session: Session, number: number, body: string): Promise<Comment> {
  const path = `/issues/${number}/comments`;
  const made = await postOnce(session, path, { body }, comment, async (since) => {
    const recent = await session.api.list(`GET ${path}`, { since }, comment);
    return recent.filter((one) => one.created_at >= since);
  });
  return session.writers.withActors((actorOf) => ({
    id: made.id,
    body: made.body ?? '',
    author: actorOf(made.user),
    createdAt: made.created_at,
    lastEdit: null,
  }));
}

export async function editComment({ api }: Session, id: number, body: string): Promise<boolean> {
  try {
    await api.rest('PATCH /issues/comments/{comment_id}', { comment_id: id, body });
    return true;
  } catch (error) {
    if (refused(error, [404])) return false;
    throw error;
  }
}

export async function postReview(session: Session, number: number, commit: string, body: string): Promise<void> {
  const path = `/pulls/${number}/reviews`;
  await postOnce(session, path, { commit_id: commit, body, event: 'COMMENT' }, review, async (since) => {
    const all = await session.api.list(`GET ${path}`, {}, review);
    return all.filter((one) => one.commit_id === commit && (one.submitted_at ?? '') >= since);
  });
}

/** After a lost answer, ours is the recent one that has our name and text, and that we did not make earlier. */
async function postOnce<T extends z.infer<typeof posted>>(
  { api, login, made }: Session,
  path: string,
  fields: { body: string } & Record<string, string>,
  schema: z.ZodType<T>,
  recent: (since: string) => Promise<T[]>,
): Promise<T> {
  function isOurs({ id, user, body }: T): boolean {
    const byUs = user !== null && withoutBotSuffix(user.login) === withoutBotSuffix(login);
    return byUs && !made.has(id) && sameText(body ?? '', fields.body);
  }

  const result = await api.once(
    async () => schema.parse(await api.rest(`POST ${path}`, { ...fields, ...noRetry })),
    async (since) => (await recent(since)).find(isOurs),
  );
  made.add(result.id);
  return result;
}

// GitHub may trim a text and change its line endings.
function sameText(a: string, b: string): boolean {
  return a.replaceAll('\r\n', '\n').trim() === b.replaceAll('\r\n', '\n').trim();
}
