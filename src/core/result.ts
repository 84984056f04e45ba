import * as z from 'zod';
import { commitSchema, proposalSchema } from './evidence.ts';
import { doneTaskSchema, type IssueRecord, phaseSchema, readUpToSchema, workerSchema } from './record.ts';
import { parseVersioned } from './versioned.ts';

const endingSchema = z.discriminatedUnion('kind', [
  /** The worker is still at it. */
  z.object({ kind: z.literal('working') }),
  /** All that could be done is done. */
  z.object({ kind: z.literal('finished') }),
  z.object({ kind: z.literal('question'), text: z.string() }),
  /** A limit was reached or the agent is stuck: a person must look. */
  z.object({ kind: z.literal('stopped'), reason: z.string(), tasks: z.array(z.string()) }),
  /** The worker broke down. Another may get further. */
  z.object({ kind: z.literal('failed'), reason: z.string() }),
  /** Cut short through no fault of the work, in front of a person who will run it again. */
  z.object({ kind: z.literal('interrupted'), reason: z.string() }),
]);
export type Ending = z.infer<typeof endingSchema>;

const resultSchema = z.object({
  version: z.literal(1),
  issue: z.number().int(),
  baseBranch: z.string(),
  phase: phaseSchema,
  generation: z.number().int(),
  readUpTo: readUpToSchema,
  worker: workerSchema,
  /** The phase's branch as the worker found it, and as the bundle has it. Null when there are no new commits. */
  branch: z.object({ from: commitSchema.nullable(), head: commitSchema }).nullable(),
  attempts: z.record(z.string(), z.number()),
  done: z.array(doneTaskSchema),
  proposal: proposalSchema.nullable(),
  ending: endingSchema,
});

/**
 * All that one worker has done so far. A later result of the same worker includes the earlier ones, so the
 * publisher may skip one or see one twice.
 */
export type WorkResult = z.infer<typeof resultSchema>;

/** What passes from work to publish: plain JSON, and the path of a git bundle when there are commits. */
export interface Handover {
  result: string;
  bundle: string | null;
}

export const MAX_IDLE_WORKERS = 3;

export function parseResult(json: string): WorkResult {
  return parseVersioned(resultSchema, () => JSON.parse(json), "the worker's result");
}

/** Money is spent whether or not the work is of any use. */
export function withWorker(record: IssueRecord, worker: WorkResult['worker'], url: string | null): IssueRecord {
  return { ...record, workers: [...record.workers.filter(({ id }) => id !== worker.id), { ...worker, url }] };
}

/** Counts a worker that got nowhere, and stops the issue when too many in a row did. */
export function withIdleWorker(
  record: IssueRecord,
  { worker, phase }: Pick<WorkResult, 'worker' | 'phase'>,
  cause: string,
): IssueRecord {
  const idle = [...new Set([...record.idle, worker.id])];
  if (idle.length < MAX_IDLE_WORKERS) return { ...record, idle };
  const reason = `${MAX_IDLE_WORKERS} runs in a row made no progress. The last one: ${cause}`;
  return { ...record, idle, stop: { phase, reason, tasks: [] } };
}

/** The record after a result whose commits, if it has any, are published. */
export function withResult(before: IssueRecord, result: WorkResult, questionRounds: number): IssueRecord {
  const { phase, ending, proposal } = result;
  const record: IssueRecord = {
    ...before,
    idle: result.branch ? [] : before.idle,
    // New commits are owed a final check and review, even if this worker does not get that far.
    request: before.request ?? (result.branch ? { verb: 'retry', guidance: '' } : null),
    attempts: result.attempts,
    done: result.done,
    proposals: proposal ? { ...before.proposals, [phase]: proposal } : before.proposals,
  };
  const settled: IssueRecord = { ...record, idle: [], request: null, question: null, stop: null };
  switch (ending.kind) {
    case 'working':
    case 'interrupted':
      return record;
    case 'failed':
      return result.branch ? record : withIdleWorker(record, result, ending.reason);
    case 'finished':
      return { ...settled, questionRounds: 0 };
    case 'stopped':
      return { ...settled, stop: { phase, reason: ending.reason, tasks: ending.tasks } };
    case 'question': {
      const question = { phase, text: ending.text, readUpTo: result.readUpTo };
      if (JSON.stringify(question) === JSON.stringify(before.question)) return record;
      if (record.questionRounds < questionRounds) {
        return { ...settled, request: before.request, question, questionRounds: record.questionRounds + 1 };
      }
      const reason = `After ${questionRounds} rounds of questions the agent still asks:\n\n${ending.text}`;
      return { ...settled, stop: { phase, reason, tasks: [] } };
    }
  }
}
