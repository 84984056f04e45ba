import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { issueKey } from '../../core/issue/marker.ts';
import { readUpTo } from '../../core/issue/trust.ts';
import type { Ending, Handover, WorkResult } from '../../core/lifecycle/result.ts';
import { withheldText } from '../../core/posts/evidence.ts';
import { leakInCommits } from '../leaks.ts';
import type { IssueContext } from './context.ts';

/** Where a worker leaves its results. */
export interface Outbox {
  /** A folder for the bundles. */
  dir: string;
  /** Gets each result, in order. The worker does not wait for it to be published. */
  put(handover: Handover): void;
}

type PartialResult = Pick<
  WorkResult,
  'attempts' | 'done' | 'stepsDone' | 'proposal' | 'withheld' | 'replies' | 'repair' | 'solution'
> & {
  /** The commit to publish, once there is one. */
  head: string | null;
};

/** What one run of the work stage has to show so far. */
export class ResultBuilder {
  private context: IssueContext;
  private outbox: Outbox & Pick<WorkResult, 'step'>;
  private readonly id = randomUUID();
  private readonly startedAt = new Date();
  private achieved: PartialResult;
  private ms = 0;
  private handovers = 0;

  constructor(context: IssueContext, outbox: Outbox & Pick<WorkResult, 'step'>) {
    const { attempts, done, stepsDone } = context.decision.record;
    this.context = context;
    this.outbox = outbox;
    this.achieved = {
      attempts,
      done,
      stepsDone,
      head: null,
      proposal: null,
      withheld: [],
      replies: [],
      repair: null,
      solution: null,
    };
  }

  get current(): Readonly<PartialResult> {
    return this.achieved;
  }

  update(change: Partial<PartialResult>): void {
    this.achieved = { ...this.achieved, ...change };
  }

  /** For a run that goes on in another phase. */
  continueAs(context: IssueContext, step: WorkResult['step']): void {
    this.context = context;
    this.outbox = { ...this.outbox, step };
  }

  /** Keeps patches for protected paths, which only a person can apply. */
  withhold(patches: string[]): void {
    this.update({ withheld: [...new Set([...this.achieved.withheld, ...patches])] });
  }

  account(): WorkResult['worker'] {
    const { id, startedAt } = this;
    // The publisher tells a later result from an earlier one by this, so it rises whatever the clock does.
    this.ms = Math.max(this.ms + 1, Date.now() - startedAt.getTime());
    return { id, startedAt: startedAt.toISOString(), ms: this.ms, spend: this.context.agents.spend };
  }

  async handOver(ending: Ending): Promise<void> {
    const { host, facts, decision, issue } = this.context;
    const { head, ...achieved } = this.achieved;
    const from = facts.heads[decision.phase];
    const branch = head && head !== from && head !== facts.base.head ? { from, head } : null;
    const result: WorkResult = {
      version: 1,
      issue,
      baseBranch: facts.base.branch,
      phase: decision.phase,
      generation: decision.record.generation,
      readUpTo: readUpTo(facts.issue),
      issueKey: issueKey(facts.issue, host.config),
      step: this.outbox.step,
      obeyed: decision.record.handled.filter((key) => !facts.record.handled.includes(key)),
      worker: this.account(),
      branch,
      ...achieved,
      baseline: this.context.verifier.baselines.worthKeeping,
      ending,
    };
    // The publisher may not know the model key, and others may be able to download the bundle.
    const leak = branch && (await leakInCommits(host, branch.head, facts.base.head, from));
    if (leak) {
      const stop = stopped(`The work was not published: ${leak}.`);
      Object.assign(result, { branch: null, proposal: null, replies: [], done: decision.record.done, ending: stop });
    }
    const json = JSON.stringify(host.secrets.maskAll(result));
    const bundle = branch && !leak && join(this.outbox.dir, `${this.id}-${++this.handovers}.bundle`);
    // Only the base branch is sure to be there still when the publisher looks.
    if (bundle) await host.clone.bundle(bundle, branch.head, [facts.base.head]);
    this.outbox.put({ result: json, bundle: bundle || null });
  }
}

export function stopped(reason: string): Ending {
  return { kind: 'stopped', reason, tasks: [] };
}

/** The text, and after it the latest of these withheld patches. */
export function withPatch(text: string, withheld: readonly string[]): string {
  const patch = withheld.at(-1);
  return patch ? `${text}\n\n${withheldText(patch)}` : text;
}
