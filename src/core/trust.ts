/** Who may steer an issue, and whose text may reach an agent. */
import { byWriter, commandIn, commandsOf, isGoAhead } from './commands.ts';
import type { Config } from './config.ts';
import { commentsOf, type Issue, type IssueEvent, type Writing } from './issue.ts';
import { LABELLED_STATES, type Switch, sameLabel } from './labels.ts';
import { ownWords } from './markdown.ts';
import type { IssueRecord, ReadUpTo } from './record.ts';

export function isBefore(a: string, b: string): boolean {
  return Date.parse(a) < Date.parse(b);
}

function setsSwitch(event: IssueEvent, name: Switch, config: Config): boolean {
  return event.kind === 'labeled' && event.by.writer && sameLabel(event.label, `${config.label_prefix}:${name}`);
}

/** Triagers and issue templates can set labels too, so it matters who set it last. */
function isSwitchedOn(issue: Issue, name: Switch, config: Config): boolean {
  const label = `${config.label_prefix}:${name}`;
  const last = issue.events.findLast((event) => event.kind === 'labeled' && sameLabel(event.label, label));
  return issue.labels.some((other) => sameLabel(other, label)) && last !== undefined && setsSwitch(last, name, config);
}

/** `since` is the event that reopened a completed issue: what admitted it the first time no longer counts. */
export function isAdmitted(issue: Issue, config: Config, since?: IssueEvent): boolean {
  const opener = since?.kind === 'reopened' ? since.by : issue.author;
  if (config.start === 'auto' && opener.writer && issue.author.writer && (since || !isBacklog(issue, config)))
    return true;
  const events = issue.events.slice(since ? issue.events.indexOf(since) : 0);
  if (isSwitchedOn({ ...issue, events }, 'go', config)) return true;
  return events.some((event) => event.kind === 'comment' && commandIn(event, config.command)?.verb === 'plan');
}

/** An old issue that we, or whitesmith before us, have labelled is under way and no backlog. */
function isBacklog(issue: Issue, { backlog_until, label_prefix }: Config): boolean {
  if (!backlog_until || !isBefore(issue.createdAt, backlog_until)) return false;
  const names = LABELLED_STATES.map((state) => `${label_prefix}:${state}`);
  return !issue.events.some(
    (event) =>
      event.kind === 'labeled' &&
      (event.by.writer || event.by.bot) &&
      names.some((name) => sameLabel(name, event.label)),
  );
}

export function isAutoWork(issue: Issue, config: Config): boolean {
  if (config.auto_work || isSwitchedOn(issue, 'auto-work', config)) return true;
  const text = `${config.label_prefix}:auto-work`.toLowerCase();
  if (!byWriter(issue) || !issue.body.toLowerCase().includes(text)) return false;
  return ownWords(issue.body.replaceAll(`\`${text}\``, text))
    .toLowerCase()
    .includes(text);
}

/** A writer's last word on the matter: by label, by command, or by cancelling a worker. */
export function isPaused(issue: Issue, { cancelled }: IssueRecord, config: Config): boolean {
  for (const event of issue.events.toReversed()) {
    if (cancelled && (event.kind === 'comment' ? event.id <= cancelled.comment : isBefore(event.at, cancelled.at)))
      break;
    if (event.kind === 'comment') {
      const command = commandIn(event, config.command);
      if (command?.verb === 'stop') return true;
      if (isGoAhead(command)) return false;
    } else if ('label' in event && event.by.writer && sameLabel(event.label, `${config.label_prefix}:paused`)) {
      return event.kind === 'labeled';
    }
  }
  return cancelled !== null;
}

/** When a writer last vouched for what outsiders had written on the issue. */
function vouchedAt(issue: Issue, config: Config): string | null {
  const last = issue.events.findLast(
    (event) =>
      setsSwitch(event, 'go', config) || (event.kind === 'comment' && isGoAhead(commandIn(event, config.command))),
  );
  if (!last) return null;
  return last.kind === 'comment' ? last.createdAt : last.at;
}

/** Whether the agent may read the issue's title and body. */
export function isIssueReadable(issue: Issue, config: Config): boolean {
  const vouched = vouchedAt(issue, config);
  const renamed = issue.events.findLast((event) => event.kind === 'renamed');
  const changes = [issue.lastEdit, renamed && 'by' in renamed ? renamed : null];
  // GitHub's times are in seconds. A change within the same second may have come later, so it does not count.
  const unchanged = changes.every((change) => !change || change.by.writer || (vouched && isBefore(change.at, vouched)));
  return unchanged && (issue.author.writer || vouched !== null);
}

/** The comments that the agent may read: writers', and others' if last changed before a writer vouched. */
export function readableComments(issue: Issue, config: Config): Writing[] {
  const vouched = vouchedAt(issue, config);
  const lastGoAhead = commandsOf(issue, config.command).findLast(isGoAhead)?.comment.id ?? 0;
  return commentsOf(issue).filter((comment) => {
    if (byWriter(comment)) return true;
    if (!vouched || comment.author.bot) return false;
    if (comment.lastEdit) return isBefore(comment.lastEdit.at, vouched);
    return comment.id < lastGoAhead || isBefore(comment.createdAt, vouched);
  });
}

export function readUpTo(issue: Issue): ReadUpTo {
  return { comment: commentsOf(issue).at(-1)?.id ?? 0, edit: issue.lastEdit?.at ?? null };
}

/** Who has answered since the agent asked. */
export function answeredBy(issue: Issue, read: ReadUpTo, config: Config): 'writer' | 'outsider' | null {
  const later = commentsOf(issue).filter((comment) => comment.id > read.comment);
  const editor = issue.lastEdit && issue.lastEdit.at !== read.edit ? issue.lastEdit.by : null;
  const answered = later.filter(byWriter).some((comment) => {
    const command = commandIn(comment, config.command);
    return !command || command.verb === 'request' || isGoAhead(command);
  });
  if (answered || editor?.writer) return 'writer';
  return editor || later.some(({ author }) => !author.writer && !author.bot) ? 'outsider' : null;
}
