import { hasRole, requireAuthorOr } from './access.ts';
import { checkBody, checkLength, checkPresent, notFound, Refusal } from './refusal.ts';
import { change, nextId, now } from './state.ts';

export function issueNumbered(hub, number) {
  const issue = hub.issues.get(Number(number));
  if (!issue) throw notFound();
  return issue;
}

export function commentWithId(hub, id) {
  const comment = hub.comments.get(Number(id));
  if (!comment) throw notFound();
  return comment;
}

export function commentsOn(issue) {
  return issue.timeline.filter((item) => item.type === 'IssueComment');
}

export function eventName(issue) {
  return issue.pull ? 'pull_request' : 'issues';
}

export function addToTimeline(hub, issue, type, actor, details = {}) {
  issue.timeline.push({ type, id: nextId(hub), actor, createdAt: now(hub), ...details });
}

export function writing(hub, author, body) {
  const at = now(hub);
  return { id: nextId(hub), author, body: body ?? '', createdAt: at, updatedAt: at, lastEdit: null, reactions: [] };
}

function checkTitle(title) {
  checkPresent('Issue', 'title', title);
  checkLength('Issue', 'title', title, 256);
}

export function openIssue(hub, actor, { title, body, pull }) {
  checkTitle(title);
  checkBody('Issue', body);
  const issue = {
    ...writing(hub, actor, body),
    number: hub.issues.size + 1,
    title: title.trim(),
    open: true,
    stateReason: null,
    closedAt: null,
    labels: [],
    timeline: [],
    pull,
  };
  change(hub, { name: eventName(issue), action: 'opened', actor, issue }, () => hub.issues.set(issue.number, issue));
  return issue;
}

export function editIssue(hub, actor, issue, { title = issue.title, body = issue.body }) {
  if (title === issue.title && body === issue.body) return;
  requireAuthorOr('write', actor, issue);
  checkTitle(title);
  checkBody('Issue', body);
  change(hub, { name: eventName(issue), action: 'edited', actor, issue }, () => {
    if (title !== issue.title) {
      addToTimeline(hub, issue, 'RenamedTitleEvent', actor, { previousTitle: issue.title, currentTitle: title });
    }
    if (body !== issue.body) issue.lastEdit = { by: actor, at: now(hub) };
    Object.assign(issue, { title, body: body ?? '' });
  });
}

export function closeIssue(hub, actor, issue, reason = 'completed') {
  requireAuthorOr('triage', actor, issue);
  markClosed(hub, actor, issue, reason);
}

/** Closes without asking who may: GitHub itself does so after a push. */
export function markClosed(hub, actor, issue, reason = 'completed') {
  if (!issue.open) return;
  change(hub, { name: eventName(issue), action: 'closed', actor, issue }, () => {
    Object.assign(issue, { open: false, stateReason: reason, closedAt: now(hub) });
    addToTimeline(hub, issue, 'ClosedEvent', actor);
  });
}

export function reopenIssue(hub, actor, issue) {
  requireAuthorOr('triage', actor, issue);
  if (issue.open) return;
  change(hub, { name: eventName(issue), action: 'reopened', actor, issue }, () => {
    Object.assign(issue, { open: true, stateReason: 'reopened', closedAt: null });
    addToTimeline(hub, issue, 'ReopenedEvent', actor);
  });
}

export function issuesClosedBy(text) {
  return [...text.matchAll(/\b(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?):?\s+#(\d+)\b/gi)].map(([, n]) => Number(n));
}

export function closeByKeywords(hub, actor, text) {
  for (const number of issuesClosedBy(text)) {
    const issue = hub.issues.get(number);
    if (issue && !issue.pull) markClosed(hub, actor, issue);
  }
}

function checkComment(body) {
  checkPresent('IssueComment', 'body', body);
  checkBody('IssueComment', body);
}

/** Collaborators may write in a locked conversation. An App is none. */
export function isLockedFor(actor, issue) {
  return Boolean(issue.locked) && (actor.role === 'bot' || !hasRole(actor, 'write'));
}

export function addComment(hub, actor, issue, body) {
  if (isLockedFor(actor, issue)) throw new Refusal(403, 'Unable to create comment because issue is locked.');
  checkComment(body);
  const comment = { type: 'IssueComment', ...writing(hub, actor, body), issue };
  change(hub, { name: 'issue_comment', action: 'created', actor, issue, comment }, () => {
    issue.timeline.push(comment);
    hub.comments.set(comment.id, comment);
  });
  return comment;
}

export function editComment(hub, actor, comment, body) {
  requireAuthorOr('write', actor, comment);
  // The schema's CommentCannotUpdateReason has this one, in these words.
  if (isLockedFor(actor, comment.issue)) throw new Refusal(403, 'Unable to create comment because issue is locked.');
  checkComment(body);
  if (body === comment.body) return;
  change(hub, { name: 'issue_comment', action: 'edited', actor, issue: comment.issue, comment }, () => {
    Object.assign(comment, { body, updatedAt: now(hub), lastEdit: { by: actor, at: now(hub) } });
  });
}

export function deleteComment(hub, actor, comment) {
  requireAuthorOr('write', actor, comment);
  const { issue } = comment;
  change(hub, { name: 'issue_comment', action: 'deleted', actor, issue, comment }, () => {
    issue.timeline = issue.timeline.filter((item) => item !== comment);
    hub.comments.delete(comment.id);
  });
}
