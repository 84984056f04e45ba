import { mkdir } from 'node:fs/promises';
import { NO_SPEND } from '../../core/config/spend.ts';
import { Interrupted } from '../../core/errors.ts';
import { decide, isAgentStep } from '../../core/lifecycle/lifecycle.ts';
import { type Handover, parseResult, type WorkResult } from '../../core/lifecycle/result.ts';
import type { ReadContext, WorkContext } from '../host.ts';
import { leaveResult } from '../publish/handover.ts';
import { spendMeter } from '../spend-meter.ts';
import { work } from '../work/work.ts';
import { factsAfterWait } from './provider-wait.ts';
import type { SpendOutput } from './spend-output.ts';

export interface WorkJob {
  number: number;
  /** Where the latest result is kept. */
  dir: string;
  minutes: number;
  signal: AbortSignal;
  /** Called at the start and at each change, since the job may be killed at any time. */
  onSpend(output: SpendOutput): void;
  /** Called only when agent work is due, so that a job with nothing to do needs no key. */
  openWorkContext(): Promise<WorkContext>;
}

/** The work job. Gives its last result, or null when no agent work was due. */
export async function hostedWork(host: ReadContext, job: WorkJob): Promise<WorkResult | null> {
  const deadline = AbortSignal.timeout(Math.ceil(job.minutes * 60_000));
  const outOfTime = `The worker reached its limit of ${job.minutes} minutes.`;
  const signal = AbortSignal.any([job.signal, deadline]);
  const output: SpendOutput = { startedAt: Date.now(), handedOver: false, spend: NO_SPEND, estimateUsd: 0 };
  const report = (change: Partial<SpendOutput>): void => job.onSpend(Object.assign(output, change));
  report({});
  const facts = await factsAfterWait(host, job.number, signal);
  if (!facts || !isAgentStep(decide(facts, host.config).step)) return null;

  let last: WorkResult | null = null;
  function put(handover: Handover): void {
    last = parseResult(handover.result);
    if (deadline.aborted && last.ending.kind === 'interrupted') last.ending.reason = outOfTime;
    leaveResult(job.dir, last, handover.bundle);
    report({ handedOver: true });
  }

  const context = spendMeter(report)(await job.openWorkContext());
  // The publish job's token cannot push a workflow, whatever the config allows, so that is found out here.
  const config = { ...context.config, protected_paths: [...context.config.protected_paths, '.github/workflows/**'] };
  const staging = `${job.dir}.bundles`;
  await mkdir(staging, { recursive: true });
  try {
    await work({ ...context, config, signal }, facts, { dir: staging, put });
  } catch (error) {
    if (!deadline.aborted || !(error instanceof Interrupted)) throw error;
    host.report({ issue: facts.issue.number, kind: 'warning', text: `${outOfTime} What is finished is handed over.` });
  }
  return last;
}
