import { setTimeout as sleep } from 'node:timers/promises';
import { backoffMs } from '../../core/backoff.ts';
import { Failure, InputError, messageOf } from '../../core/errors.ts';
import { type IssueRecord, RECORD_FILE, recordRef } from '../../core/issue/record.ts';
import type { Facts } from '../../core/lifecycle/facts.ts';
import { type WorkResult, withWorker } from '../../core/lifecycle/result.ts';
import { type Clone, type RefUpdate, Rejected } from '../../workspace/clone.ts';
import type { WriteContext } from '../host.ts';
import { factsOf, loadFacts } from '../read/facts.ts';
import { readRecords } from '../read/records.ts';

const TRIES = 3;
const PAUSE_MS = 1000;

export interface Update {
  record: IssueRecord;
  branches: RefUpdate[];
}

/**
 * Pushes the record and any branch with it: all or nothing, and only over what we last read. When the push fails,
 * whether someone was quicker or only the answer was lost, `plan` is asked again with new facts.
 */
export async function pushUpdate(
  host: WriteContext,
  start: Facts,
  plan: (facts: Facts) => Promise<Update | null>,
): Promise<Facts> {
  let facts = start;
  for (let tries = 1; ; tries++) {
    if (facts.recordProblem) throw new Failure(facts.recordProblem);
    const update = await plan(facts);
    if (!update) return facts;
    const recordUpdate = await commitRecord(host.clone, facts.issue.number, facts.recordCommit, update.record);
    try {
      await host.clone.push([recordUpdate, ...update.branches]);
      return await factsOf(host, facts.issue);
    } catch (error) {
      if (tries === TRIES || error instanceof InputError || error instanceof Rejected) throw error;
      if (/remote rejected|unable to access|RPC failed/.test(messageOf(error))) await sleep(backoffMs(tries, PAUSE_MS));
      facts = await loadFacts(host, facts.issue.number);
    }
  }
}

export function changeRecord(
  host: WriteContext,
  facts: Facts,
  change: (facts: Facts) => IssueRecord | null,
): Promise<Facts> {
  return pushUpdate(host, facts, async (current) => {
    const record = change(current);
    return record && { record, branches: [] };
  });
}

/** Adds spend to a record without reading the issue, which need not exist: a brief's spend is kept under `NO_ISSUE`. */
export async function recordSpend(
  { clone }: Pick<WriteContext, 'clone'>,
  issue: number,
  worker: WorkResult['worker'],
): Promise<void> {
  await clone.fetch();
  const { record, recordProblem } = (await readRecords(clone, [issue])).of(issue);
  if (recordProblem) throw new Failure(recordProblem);
  const from = clone.refs.get(recordRef(issue)) ?? null;
  await clone.push([await commitRecord(clone, issue, from, withWorker(record, worker, null))]);
}

async function commitRecord(
  { objects }: Clone,
  issue: number,
  from: string | null,
  record: IssueRecord,
): Promise<RefUpdate> {
  const file = await objects.file(RECORD_FILE, `${JSON.stringify(record, null, 2)}\n`);
  const to = await objects.commit(await objects.flatTree([file]), from ? [from] : [], `Record of #${issue}`);
  return { ref: recordRef(issue), from, to };
}
