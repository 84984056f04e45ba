import * as z from 'zod';
import type { Comment, Reaction, Remark } from '../../core/issue/issue.ts';
import { CommentOutsideDiff, type NewReview, ReviewPending } from '../forge.ts';
import { noRetry } from './api.ts';
import type { Connection } from './connection.ts';
import { reactionContents } from './convert.ts';
import { fromGraphql, isLocked, refused } from './errors.ts';
import { maxRetries } from './retrying.ts';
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
const reply = comment.extend({ in_reply_to_id: z.number().nullish() });

// GitHub has worded this in many ways: "Line could not be resolved", "must be part of the same hunk" and more.
const outsideDiff = /\b(line|start_line|path|position|diff|hunk|diff_hunk)\b/i;
const pendingReview = /one pending review/i;

export async function createIssue(
  session: Connection,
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

export async function postComment(session: Connection, number: number, body: string): Promise<Comment> {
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
    reactions: [],
  }));
}

export function editComment({ api }: Connection, id: number, body: string): Promise<boolean> {
  return unlessGoneOrLocked(api.rest('PATCH /issues/comments/{comment_id}', { comment_id: id, body }));
}

export async function deleteComment({ api }: Connection, id: number): Promise<void> {
  await unlessGoneOrLocked(api.rest('DELETE /issues/comments/{comment_id}', { comment_id: id }));
}

/** GitHub keeps one reaction of a kind for each user, so these requests may be repeated. */
export async function react(
  { api }: Connection,
  number: number,
  { kind, id }: Remark,
  content: Reaction,
): Promise<void> {
  async function onReview(): Promise<void> {
    const { node_id } = z.object({ node_id: z.string() }).parse(await api.rest(`GET /pulls/${number}/reviews/${id}`));
    const input = `subjectId: ${JSON.stringify(node_id)}, content: ${reactionContents[content]}`;
    const { errors } = await api.graphql(`mutation { addReaction(input: { ${input} }) { clientMutationId } }`);
    if (errors.length > 0) throw fromGraphql(errors);
  }

  const path = `/${kind === 'comment' ? 'issues' : 'pulls'}/comments/${id}/reactions`;
  await unlessGoneOrLocked(kind === 'review' ? onReview() : api.rest(`POST ${path}`, { content })).catch(
    (error: unknown) => {
      // Nobody can react in a locked conversation. GraphQL words that as a lack of permission.
      if (!refused(error, [403], /permissions to execute .AddReaction/)) throw error;
    },
  );
}

export async function postReview(
  session: Connection,
  number: number,
  { commit, body, comments = [] }: NewReview,
): Promise<void> {
  const path = `/pulls/${number}/reviews`;
  const placed = comments.map(({ path, line, startLine = line, body }) => ({
    path,
    line,
    side: 'RIGHT',
    body,
    // GitHub refuses a range of one line.
    ...(startLine !== line && { start_line: startLine, start_side: 'RIGHT' }),
  }));
  const fields = { commit_id: commit, body, event: 'COMMENT', comments: placed };
  async function recent(since: string): Promise<z.infer<typeof review>[]> {
    const all = await session.api.list(`GET ${path}`, {}, review);
    return all.filter((one) => one.commit_id === commit && (one.submitted_at ?? '') >= since);
  }

  for (let tries = 1; ; tries++) {
    try {
      await postOnce(session, path, fields, review, recent);
      return;
    } catch (error) {
      // A pull request learns of a push a moment after the branch has moved.
      if (tries <= maxRetries && refused(error, [422], /commitOID is not part/i)) {
        await session.api.client.backOff(tries);
        continue;
      }
      if (refused(error, [422], pendingReview))
        throw new ReviewPending(`Could not review #${number}: ${session.login} has a pending review there.`);
      if (comments.length === 0 || !refused(error, [422], outsideDiff)) throw error;
      throw new CommentOutsideDiff(`Could not review #${number}: a comment is not on its diff (${error.message}).`);
    }
  }
}

export function replyInThread(session: Connection, number: number, first: number, body: string): Promise<boolean> {
  const path = `/pulls/${number}/comments`;
  return unlessGoneOrLocked(
    postOnce(session, `${path}/${first}/replies`, { body }, reply, async (since) => {
      const recent = await session.api.list(`GET ${path}`, { since }, reply);
      return recent.filter((one) => one.in_reply_to_id === first && one.created_at >= since);
    }),
  ).catch((error: unknown) => {
    // A reply is a review of its own.
    if (refused(error, [422], pendingReview)) return false;
    throw error;
  });
}

async function unlessGoneOrLocked(request: Promise<unknown>): Promise<boolean> {
  try {
    await request;
    return true;
  } catch (error) {
    if (refused(error, [404]) || isLocked(error)) return false;
    throw error;
  }
}

/** Posts once. If the answer is lost, looks for a new post with our name and text before trying again. */
async function postOnce<T extends z.infer<typeof posted>>(
  { api, login, made }: Connection,
  path: string,
  fields: { body: string } & Record<string, unknown>,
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
