import { pullNumbered } from './pulls.ts';
import { addReaction, remarkWithId } from './reactions.ts';
import { notFound } from './refusal.ts';
import { apiUrl, nodeId, reviewShape, userShape, writingShape } from './rest-shapes.ts';
import { addReply, commentsSeenBy, reviewsSeenBy } from './reviews.ts';
import { webUrl } from './state.ts';

export const remarkRoutes = [
  ['POST /issues/comments/:comment/reactions', 'thread', 201, (call) => react(call, call.comment)],
  ['POST /pulls/comments/:id/reactions', 'pull_requests', 201, (call) => react(call, inThread(call))],
  ['GET /pulls/:number/reviews/:id', 'pull_requests', 200, getReview],
  ['GET /pulls/:number/comments', 'pull_requests', 200, listThreadComments],
  ['POST /pulls/:number/comments/:id/replies', 'pull_requests', 201, postReply],
];

function inThread({ hub, params }) {
  return remarkWithId(hub, 'thread-comment', params.id);
}

function react({ hub, user, body }, remark) {
  const before = remark.reactions.length;
  const reaction = addReaction(hub, user, remark, body.content);
  const { id, content, createdAt } = reaction;
  const shape = { id, node_id: nodeId('REA', reaction), user: userShape(hub, user), content, created_at: createdAt };
  return { answer: { status: remark.reactions.length > before ? 201 : 200, body: shape } };
}

function getReview({ hub, user, params }) {
  const review = reviewsSeenBy(user, pullNumbered(hub, params.number)).find(({ id }) => id === Number(params.id));
  if (!review) throw notFound();
  return reviewShape(hub, review);
}

function listThreadComments({ hub, user, params, query }) {
  const list = pullNumbered(hub, params.number)
    .pull.threads.flatMap((thread) => commentsSeenBy(user, thread))
    .filter((comment) => !query.since || Date.parse(comment.updatedAt) >= Date.parse(query.since));
  return { list: list.sort((a, b) => a.id - b.id), shape: threadCommentShape };
}

function postReply(call) {
  const { hub, user, issue, body } = call;
  const { thread } = inThread(call);
  if (thread.issue !== issue) throw notFound();
  return threadCommentShape(hub, addReply(hub, user, thread, body.body));
}

export function threadCommentShape(hub, comment) {
  const { thread, issue } = comment;
  const url = apiUrl(hub, `/pulls/comments/${comment.id}`);
  const html = `${webUrl(hub, issue)}#discussion_r${comment.id}`;
  const pull = apiUrl(hub, `/pulls/${issue.number}`);
  const first = thread.comments[0] ?? comment;
  return {
    ...writingShape(hub, 'PRRC', comment),
    ...{ url, html_url: html, pull_request_url: pull, diff_hunk: '', path: thread.path, side: thread.side },
    ...{ line: thread.line, original_line: thread.line, start_line: thread.startLine },
    ...{ commit_id: issue.pull.head, original_commit_id: thread.commit },
    pull_request_review_id: comment.review.id,
    in_reply_to_id: first === comment ? undefined : first.id,
    _links: { self: { href: url }, html: { href: html }, pull_request: { href: pull } },
  };
}
