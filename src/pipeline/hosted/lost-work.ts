/** What the publish job can still learn of a work job whose result is missing or incomplete: why, and at what cost. */

import { budgetUsd, ESTIMATE_USD, NO_SPEND } from '../../core/config/spend.ts';
import type { Facts } from '../../core/lifecycle/facts.ts';
import { type WorkResult, withWorker } from '../../core/lifecycle/result.ts';
import { code } from '../../core/text/escape.ts';
import { WORK_WORKFLOW_PATH, type WorkerJob } from '../../forge/workflow-runs.ts';
import type { Clone } from '../../workspace/clone.ts';
import type { WriteContext } from '../host.ts';
import type { Breakdown } from '../publish/breakdown.ts';
import { changeRecord, recordSpend } from '../publish/record.ts';
import { readRecords } from '../read/records.ts';
import { type MeterReading, spendBeyond, withEstimate } from '../spend-meter.ts';
import type { SpendOutput } from './spend-output.ts';

/** Steps of the work workflow, by name. */
const WORK_STEP = 'Work';
const UPLOAD_STEPS = ['Check that artifacts can be stored', 'Hand over'];

/** Counted for the time of which a worker has reported nothing at all. */
const ESTIMATE_USD_PER_MINUTE = 0.1;

/** All that the work job has left behind. */
export interface Traces {
  result: WorkResult | null;
  /** The error with which the action ended. */
  reason: string | null;
  output: SpendOutput | null;
  /** GitHub's account of the job. */
  job: WorkerJob | null;
}

export function isComplete(result: WorkResult | null): boolean {
  return result !== null && result.ending.kind !== 'working';
}

/** Why there is no result. A cause that would also lose the next worker's result stops the issue. */
export function explainLoss(
  { reason, output, job }: Traces,
  runUrl: string | null,
): Extract<Breakdown, { reason: string }> {
  if (reason) return { kind: 'no-result', reason };
  const failed = job?.steps.filter(({ outcome }) => outcome === 'failed').map(({ name }) => name) ?? [];
  if (failed.some((name) => UPLOAD_STEPS.includes(name))) {
    const advice =
      "Usually the account's artifact storage is full: delete artifacts or raise the limit. GitHub takes up to 12 hours to notice.";
    return { kind: 'unpushed', reason: `GitHub did not store the work job's artifact. ${advice} The log: ${runUrl}` };
  }
  if (output?.handedOver && failed.length === 0) {
    const advice = `To try again at no cost, re-run the publish job of ${runUrl}`;
    return { kind: 'unpushed', reason: `The work could not be downloaded, and is kept for three days. ${advice}` };
  }
  const [step] = failed;
  const cause = step ? `The step ${code(step)} in ${WORK_WORKFLOW_PATH} failed.` : 'The work job ended early.';
  return { kind: 'no-result', reason: `${cause} Its log says why: ${runUrl}` };
}

/**
 * Records the spend that the result does not show, in an entry of its own. A re-run of the publish job that does get
 * the result takes the entry out again.
 */
export async function recordLostSpend(host: WriteContext, facts: Facts, traces: Traces): Promise<Facts> {
  const lost = lostSpend(traces, Date.parse(facts.now));
  if (!lost) return facts;
  const worker = unreportedWorker(lost);
  const isZero = budgetUsd(worker.spend) === 0;
  if (!isZero) {
    const estimate = lost.estimateUsd > 0 ? `, of which $${lost.estimateUsd.toFixed(2)} is an estimate` : '';
    const text = `$${budgetUsd(worker.spend).toFixed(2)} that the work job's result does not show counts against the budget${estimate}.`;
    host.report({ issue: facts.issue.number, kind: 'warning', text });
  }
  return changeRecord(host, facts, ({ record }) => {
    if (!isZero) return withWorker(record, worker, null);
    const workers = record.workers.filter(({ id }) => id !== worker.id);
    return workers.length < record.workers.length ? { ...record, workers } : null;
  });
}

/** For a publish job that fails before it can read the result. It needs neither the config nor the forge's API. */
export async function recordAllSpendAsLost(clone: Clone, issue: number, output: SpendOutput | null): Promise<void> {
  if (!output || budgetUsd(withEstimate(output)) === 0) return;
  try {
    await clone.fetch();
    const { workers } = (await readRecords(clone, [issue])).of(issue).record;
    // An earlier attempt of this job has recorded it.
    if (workers.some(({ startedAt }) => Date.parse(startedAt) >= output.startedAt)) return;
    await recordSpend({ clone }, issue, unreportedWorker(output));
  } catch {
    // The job is failing for another reason, and that is the one to report.
  }
}

function unreportedWorker(lost: MeterReading & { startedAt: number }): WorkResult['worker'] {
  const startedAt = new Date(lost.startedAt).toISOString();
  return { id: `unreported-${lost.startedAt}`, startedAt, ms: 0, spend: withEstimate(lost) };
}

function lostSpend(
  { result, reason, output, job }: Traces,
  now: number,
): (MeterReading & { startedAt: number }) | null {
  if (output) return { ...output, spend: spendBeyond(output.spend, result?.worker.spend ?? NO_SPEND) };

  // The machine was lost, or the workflow is from before there was an output.
  const steps = job?.steps ?? [];
  const index = steps.findIndex(({ name, outcome }) => name === WORK_STEP && outcome !== 'skipped');
  const startedAt = Date.parse(steps[index]?.startedAt ?? '');
  const brokeDown =
    result !== null || steps.slice(index).some(({ outcome }) => outcome === 'failed' || outcome === 'unfinished');
  if (Number.isNaN(startedAt) || !brokeDown || isComplete(result) || reason) return null;
  const minutes = ((job?.endedAt ? Date.parse(job.endedAt) : now) - startedAt - (result?.worker.ms ?? 0)) / 60_000;
  return { startedAt, spend: NO_SPEND, estimateUsd: Math.max(ESTIMATE_USD, minutes * ESTIMATE_USD_PER_MINUTE) };
}
