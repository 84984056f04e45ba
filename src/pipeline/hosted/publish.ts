import { setTimeout as sleep } from 'node:timers/promises';
import type { Config } from '../../core/config/config.ts';
import { InputError, messageOf } from '../../core/errors.ts';
import { sameLabel } from '../../core/issue/labels.ts';
import { messagesOf } from '../../core/issue/messages.ts';
import { isBefore } from '../../core/issue/trust.ts';
import type { Facts } from '../../core/lifecycle/facts.ts';
import { decide, isAgentStep } from '../../core/lifecycle/lifecycle.ts';
import type { Ending, Handover } from '../../core/lifecycle/result.ts';
import { formatDuration } from '../../core/text/duration.ts';
import type { WorkerJob, WorkflowRuns } from '../../forge/workflow-runs.ts';
import { Rejected } from '../../workspace/clone.ts';
import type { Reconciled } from '../gate/gate.ts';
import type { WriteContext } from '../host.ts';
import { recordBreakdown } from '../publish/breakdown.ts';
import { receiveReason, receiveResult } from '../publish/handover.ts';
import { publish } from '../publish/publish.ts';
import { reconcile } from '../publish/reconcile.ts';
import { loadFacts } from '../read/facts.ts';
import { startWorker } from './gate.ts';
import { noteHeldCi } from './held-ci.ts';
import { explainLoss, isComplete, recordAllSpendAsLost, recordLostSpend } from './lost-work.ts';
import { shortWaitMs } from './provider-wait.ts';
import type { SpendOutput } from './spend-output.ts';

export interface PublishJob {
  number: number;
  /** What the work job left. */
  dir: string;
  runId: number;
  /** The work job was cancelled. */
  cancelled: boolean;
  /** The work job's output. Null when it gave none. */
  spend: SpendOutput | null;
  /** False for GITHUB_TOKEN, whose pull requests get no CI until a person approves it. */
  startsCi: boolean;
  /** The waits between the tries to publish. */
  pausesMs?: number[];
}

/** A last guard against workers that each report success and leave the same work due. */
const MAX_RUNS_AN_HOUR = 20;
const PAUSES_MS = [5000, 30_000, 120_000];

/** The publish job: records how the worker ended, however that was, and starts the next one if more is due. */
export async function hostedPublish(
  host: WriteContext,
  workflowRuns: WorkflowRuns,
  job: PublishJob,
): Promise<Reconciled> {
  const facts = await factsAtStart(host, workflowRuns, job).catch(async (error: unknown) => {
    await recordAllSpendAsLost(host.clone, job.number, job.spend);
    throw error;
  });
  const { number } = facts.issue;
  const settled = await reconcile(host, await publishHandover(host, workflowRuns, facts, job));
  const isDue = isAgentStep(settled.decision.step) || shortWaitMs(settled.facts, settled.decision) !== null;
  if (isDue) await startNext(host, workflowRuns, number, job.runId);
  if (!job.startsCi) await noteHeldCi(host, settled.facts);
  return settled;
}

/** A person who cancels the run pauses the issue. */
async function factsAtStart(host: WriteContext, workflowRuns: WorkflowRuns, job: PublishJob): Promise<Facts> {
  const facts = await loadFacts(host, job.number);
  if (!job.cancelled) return facts;
  const run = (await workflowRuns.list()).find(({ id }) => id === job.runId);
  if (wasHalted(facts, run?.createdAt, host.config)) return facts;
  return recordBreakdown(host, facts.issue.number, { kind: 'cancelled' });
}

async function publishHandover(
  host: WriteContext,
  workflowRuns: WorkflowRuns,
  before: Facts,
  job: PublishJob,
): Promise<Facts> {
  const { dir, cancelled, pausesMs = PAUSES_MS } = job;
  const { number } = before.issue;
  const received = receiveResult(dir);
  const left = (received.kind !== 'nothing' && received.result) || null;
  const workJob = isComplete(left) ? null : await readWorkJob(host, workflowRuns, job);
  const traces = { result: left, reason: receiveReason(dir), output: job.spend, job: workJob };
  const facts = await recordLostSpend(host, before, traces);
  if (received.kind === 'nothing') {
    return cancelled ? facts : recordBreakdown(host, number, explainLoss(traces, host.runUrl));
  }
  if (received.kind === 'refused') {
    host.report({ issue: number, kind: 'warning', text: `The work was refused: ${received.reason}` });
    return recordBreakdown(host, number, { kind: 'refused', reason: received.reason }, received.result?.worker);
  }

  const { result, bundle } = received;
  const reason = traces.reason ?? `The work job ended early. Its log says why: ${host.runUrl}`;
  const ending = lastEnding(result.ending, reason, cancelled);
  try {
    return await publishWithRetries(host, number, { result: JSON.stringify({ ...result, ending }), bundle }, pausesMs);
  } catch (error) {
    // The record may still get through, with the spend and the cause in it.
    host.report({ issue: number, kind: 'warning', text: messageOf(error) });
    // Recorded as an earlier report of this worker, so that a re-run does not take its result for published.
    const worker = { ...result.worker, ms: Math.max(0, result.worker.ms - 1) };
    if (!bundle) return recordBreakdown(host, number, { kind: 'no-result', reason: messageOf(error) }, worker);
    const reason =
      'The work could not be pushed, and is kept for three days. To repeat only the push, at no cost, re-run the ' +
      `publish job of ${host.runUrl}\n\n${messageOf(error)}`;
    return recordBreakdown(host, number, { kind: 'unpushed', reason }, worker);
  }
}

/** What is finished must be published even if this cannot be read. */
async function readWorkJob(host: WriteContext, workflowRuns: WorkflowRuns, job: PublishJob): Promise<WorkerJob | null> {
  try {
    const jobs = await workflowRuns.jobs(job.runId);
    return jobs.find(({ name }) => name === 'work') ?? jobs[0] ?? null;
  } catch (error) {
    host.report({ issue: job.number, kind: 'warning', text: messageOf(error) });
    return null;
  }
}

/** Retries on temporary GitHub errors, because an unpublished result has to be paid for again. */
async function publishWithRetries(
  host: WriteContext,
  number: number,
  handover: Handover,
  pausesMs: number[],
): Promise<Facts> {
  for (const ms of pausesMs) {
    try {
      return (await publish(host, number, handover)).facts;
    } catch (error) {
      if (error instanceof InputError || error instanceof Rejected) throw error;
      host.report({
        issue: number,
        kind: 'warning',
        text: `Trying again in ${formatDuration(ms)}. ${messageOf(error)}`,
      });
      await sleep(ms);
    }
  }
  return (await publish(host, number, handover)).facts;
}

/** An interrupted worker counts as failed here: unlike a local run, nobody is there to start it again. */
function lastEnding(ending: Ending, otherwise: string, cancelled: boolean): Ending {
  if (ending.kind !== 'working' && ending.kind !== 'interrupted') return ending;
  const reason = ending.kind === 'interrupted' ? ending.reason : otherwise;
  return { kind: cancelled ? 'interrupted' : 'failed', reason };
}

/** Whether the gate had cause to cancel this run. The cause may have been undone since. */
function wasHalted(facts: Facts, since: string | undefined, config: Config): boolean {
  const { issue } = facts;
  if (!issue.open || decide(facts, config).paused) return true;
  const stops = messagesOf(issue, config).filter(({ verb }) => verb === 'stop');
  const times = issue.events.flatMap((event) => {
    if (event.kind === 'closed') return [event.at];
    const pausing = event.kind === 'labeled' && sameLabel(event.label, `${config.label_prefix}:paused`);
    return pausing && event.by.writer ? [event.at] : [];
  });
  times.push(...stops.map(({ at, parts }) => parts[0]?.comment.lastEdit?.at ?? at));
  return since !== undefined && times.some((at) => !isBefore(at, since));
}

async function startNext(host: WriteContext, workflowRuns: WorkflowRuns, number: number, runId: number): Promise<void> {
  const others = (await workflowRuns.list()).filter((run) => run.number === number && run.id !== runId);
  if (others.some((run) => run.state === 'queued')) return;
  const hourAgo = new Date(Date.now() - 60 * 60_000).toISOString();
  if (others.filter((run) => isBefore(hourAgo, run.createdAt)).length < MAX_RUNS_AN_HOUR) {
    return startWorker(host, workflowRuns, number);
  }
  const text = `${MAX_RUNS_AN_HOUR} workers have run within an hour. The next one waits for an event or a sweep.`;
  host.report({ issue: number, kind: 'warning', text });
}
