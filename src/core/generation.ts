import { commandsOf, type GivenCommand, isGoAhead } from './commands.ts';
import type { Config } from './config.ts';
import { type Outline, pullsOf } from './facts.ts';
import { branchName, type Issue, type IssueEvent, type Pull } from './issue.ts';
import { EMPTY_RECORD, type IssueRecord } from './record.ts';
import { isBefore } from './trust.ts';

export interface Generation {
  record: IssueRecord;
  /** The event that reopened a completed issue, until a worker has started on it again. */
  reopening: IssueEvent | undefined;
}

/**
 * The record as it stands once reopenings and unhandled commands have had their effect. The gate and the worker
 * only reckon with it; the publisher stores it, as far as the comment that the worker had read.
 */
export function currentGeneration(facts: Outline, config: Config, lastComment = Infinity): Generation {
  const { issue } = facts;
  if (!issue.open) return { record: facts.record, reopening: undefined };

  const reopening = reopeningOf(facts);
  let record = reopening ? startOver(facts.record, facts, reopening.at) : facts.record;
  for (const command of commandsOf(issue, config.command)) {
    const { id } = command.comment;
    if (!isGoAhead(command) || id > lastComment || record.handled.includes(id)) continue;
    record = { ...obey(command, record, facts), handled: [...record.handled, id] };
  }
  return { record, reopening };
}

/** The pull request that was open when this `plan` was given. We do not throw away code that is under review. */
export function pullInTheWay(command: GivenCommand, issue: Issue): Pull | undefined {
  const at = command.comment.createdAt;
  return issue.pulls.find(
    (pull) =>
      pull.branch === branchName('implementation', issue.number) && isBefore(pull.createdAt, at) && !closedBy(pull, at),
  );
}

function obey(command: GivenCommand, record: IssueRecord, facts: Outline): IssueRecord {
  const { issue } = facts;
  const at = command.comment.createdAt;
  if (command.verb === 'plan') {
    const overtaken = issue.pulls.some((pull) => pull.state === 'merged' && !closedBy(pull, at));
    const underReview = pullsOf(issue, record, 'implementation').some((pull) => pull.state === 'open');
    if (overtaken || underReview || pullInTheWay(command, issue)) return record;
    return { ...startOver(record, facts, at), request: { verb: 'plan', guidance: command.text } };
  }
  if (command.verb === 'resume' && !record.stop) return record;

  const closed = issue.pulls.filter(
    (pull) => pull.state === 'closed' && closedBy(pull, at) && !record.behind.includes(pull.number),
  );
  const { idle, attempts, questionRounds, question, stop, mergeRefusal, proposals, done } = EMPTY_RECORD;
  return {
    ...record,
    ...{ idle, attempts, questionRounds, question, stop, mergeRefusal },
    // Whoever closed the pull request did not want that work, so it is done anew.
    ...(closed.length > 0 && { proposals, done }),
    generation: record.generation + 1,
    behind: [...record.behind, ...closed.map((pull) => pull.number)],
    request: { verb: record.request?.verb ?? 'retry', guidance: command.text },
  };
}

function startOver(record: IssueRecord, facts: Outline, at: string): IssueRecord {
  return {
    ...EMPTY_RECORD,
    generation: record.generation + 1,
    behind: facts.issue.pulls.filter((pull) => closedBy(pull, at)).map((pull) => pull.number),
    superseded: { plan: facts.base.planTree, branch: facts.heads.implementation },
    handled: record.handled,
    workers: record.workers,
  };
}

function closedBy(pull: Pull, at: string): boolean {
  return pull.state !== 'open' && (pull.closedAt === null || !isBefore(at, pull.closedAt));
}

function reopeningOf({ issue, record, base }: Outline): Extract<IssueEvent, { at: string }> | undefined {
  const merged = pullsOf(issue, record, 'implementation').findLast((pull) => pull.state === 'merged');
  const event = issue.events.findLast(({ kind }) => kind === 'reopened');
  if (!merged || base.planTree || event?.kind !== 'reopened') return undefined;
  return closedBy(merged, event.at) ? event : undefined;
}
