import { commandsOf } from '../core/commands.ts';
import { explain } from '../core/explain.ts';
import type { Facts } from '../core/facts.ts';
import { pullInTheWay } from '../core/generation.ts';
import { commentsOf, type Issue } from '../core/issue.ts';
import { labelChange } from '../core/labels.ts';
import { type Decision, decide } from '../core/lifecycle.ts';
import { post } from '../core/posts/escape.ts';
import { isOurs, marker } from '../core/posts/marker.ts';
import { noticeComment, statusComment } from '../core/posts/status-comment.ts';
import type { Writer } from './host.ts';

/**
 * Makes the issue show what the facts say, and closes it when it is finished. Writes nothing when it already does.
 * Gives the decision, and the facts with these writes in them.
 */
export async function gate(host: Writer, before: Facts): Promise<{ facts: Facts; decision: Decision }> {
  const decision = decide(before, host.config);
  const issue = structuredClone(before.issue);
  await showStatus(host, issue, decision);
  if (issue.open) await giveNotices(host, issue, decision);
  if (decision.step.kind === 'close') {
    await host.forge.closeIssue(issue.number);
    issue.open = false;
  }
  // Last, because a closed issue is found again only by a label that says it is still under way.
  if (issue.open || decision.state === 'completed') await showLabels(host, issue, decision);
  const facts = { ...before, issue };
  return { facts, decision: issue.open === before.issue.open ? decision : decide(facts, host.config) };
}

async function showStatus(host: Writer, issue: Issue, decision: Decision): Promise<void> {
  const existing = commentsOf(issue).find((comment) => isOurs(comment, 'status'));
  if (!existing && (decision.state === 'new' || (!issue.open && decision.state !== 'completed'))) return;
  const body = statusComment(decision, explain(decision, issue.number, host.config, host.voice));
  if (existing?.body === body) return;
  if (existing && (await host.forge.editComment(issue.number, existing.id, body))) existing.body = body;
  else await addComment(host, issue, body);
}

async function giveNotices(host: Writer, issue: Issue, decision: Decision): Promise<void> {
  const notices = [noticeComment(decision, explain(decision, issue.number, host.config, host.voice))];
  for (const command of commandsOf(issue, host.config.command)) {
    const pull = command.verb === 'plan' ? pullInTheWay(command, issue) : undefined;
    if (pull?.state !== 'open') continue;
    const first = marker('reply', command.comment.id);
    const text = `#${pull.number} is still open. To plan again, close it and repeat the command.`;
    notices.push({ marker: first, body: post(first, text) });
  }
  for (const notice of notices) {
    const given = commentsOf(issue).some((comment) => isOurs(comment) && comment.body.startsWith(notice?.marker ?? ''));
    if (notice && !given) await addComment(host, issue, notice.body);
  }
}

async function addComment(host: Writer, issue: Issue, body: string): Promise<void> {
  issue.events.push({ kind: 'comment', ...(await host.forge.comment(issue.number, body)) });
}

async function showLabels(host: Writer, issue: Issue, decision: Decision): Promise<void> {
  const { add, remove } = labelChange(issue.labels, decision, host.config.label_prefix);
  if (add.length + remove.length === 0) return;
  await host.forge.changeLabels(issue.number, { add, remove });
  issue.labels = [...issue.labels.filter((name) => !remove.includes(name)), ...add.map((label) => label.name)];
  host.report({ issue: issue.number, kind: 'state', state: decision.state });
}
