import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { taskFolder } from '../../core/change-rules.ts';
import type { Proposal } from '../../core/evidence.ts';
import { type Facts, liveHead } from '../../core/facts.ts';
import { branchName } from '../../core/issue.ts';
import type { Decision } from '../../core/lifecycle.ts';
import { type DoneTask, totalSpend } from '../../core/record.ts';
import type { Ending, Handover, WorkResult } from '../../core/result.ts';
import { issueThread } from '../../core/thread.ts';
import { readUpTo } from '../../core/trust.ts';
import type { Objects } from '../../workspace/objects.ts';
import type { Workshop } from '../host.ts';
import { leakInCommits } from '../leaks.ts';
import { isReplaceable } from '../publish/branch.ts';
import { TaskReader } from '../task-reader.ts';
import { Crew } from './crew.ts';
import { Verifier } from './verifier.ts';

/** Where a worker leaves its results. */
export interface Outbox {
  /** A folder for the bundles. */
  dir: string;
  /** Gets each result, in order. The worker does not wait for it to be published. */
  put(handover: Handover): void;
}

/** One run of the work stage on one issue: what it works with, and what it has to show so far. */
export class Worker {
  readonly host: Workshop;
  readonly facts: Facts;
  readonly decision: Decision;
  readonly crew: Crew;
  readonly verifier: Verifier;
  readonly objects: Objects;
  readonly tasks: TaskReader;
  readonly issue: number;
  /** The issue's task folder. */
  readonly folder: string;
  /** The issue as agents get to read it. */
  readonly thread: string;

  /** The commit to publish, once there is one. */
  head: string | null = null;
  proposal: Proposal | null = null;
  readonly attempts: Record<string, number>;
  done: DoneTask[];

  private readonly outbox: Outbox;
  private readonly id = randomUUID();
  private readonly startedAt = new Date();
  private handovers = 0;

  constructor(host: Workshop, facts: Facts, decision: Decision, outbox: Outbox) {
    this.host = host;
    this.facts = facts;
    this.decision = decision;
    this.outbox = outbox;
    this.issue = facts.issue.number;
    this.crew = new Crew(host, { issue: this.issue, base: facts.base.head, spentBefore: totalSpend(facts.record).usd });
    this.verifier = new Verifier(this.crew);
    this.objects = host.clone.objects;
    this.tasks = new TaskReader(this.objects, host.config.tasks_dir);
    this.folder = taskFolder(this.issue, host.config);
    this.thread = issueThread(facts.issue, host.config);
    this.attempts = { ...decision.record.attempts };
    this.done = [...decision.record.done];
  }

  /** The head of this phase's branch, if we are to build on it. */
  liveHead(): string | null {
    return liveHead(this.facts, this.decision.record, this.decision.phase);
  }

  /** A commit with the base branch's files. A person's commits on the branch that it replaces stay in its history. */
  async freshStart(): Promise<string> {
    const { base, heads } = this.facts;
    const old = heads[this.decision.phase];
    if (!old || (await isReplaceable(this.host, this.facts, old, base.head))) return base.head;
    const message = `Start ${branchName(this.decision.phase, this.issue)} again from ${base.branch}`;
    return this.objects.commit(await this.objects.treeOf(base.head), [base.head, old], message);
  }

  async handOver(ending: Ending): Promise<void> {
    const { facts, decision, head } = this;
    const from = facts.heads[decision.phase];
    const branch = head && head !== from && head !== facts.base.head ? { from, head } : null;
    const result: WorkResult = {
      version: 1,
      issue: this.issue,
      baseBranch: facts.base.branch,
      phase: decision.phase,
      generation: decision.record.generation,
      readUpTo: readUpTo(facts.issue),
      worker: {
        id: this.id,
        startedAt: this.startedAt.toISOString(),
        ms: Date.now() - this.startedAt.getTime(),
        spend: this.crew.spend,
      },
      branch,
      attempts: this.attempts,
      done: this.done,
      proposal: this.proposal,
      ending,
    };
    // The publisher may not know the model key, and others may be able to download the bundle.
    const leak = branch && (await leakInCommits(this.host, branch.head, facts.base.head, from));
    if (leak) {
      const stop: Ending = { kind: 'stopped', reason: `The work was not published: ${leak}.`, tasks: [] };
      Object.assign(result, { branch: null, proposal: null, done: decision.record.done, ending: stop });
    }
    const json = JSON.stringify(this.host.secrets.maskAll(result));
    const bundle = branch && !leak && join(this.outbox.dir, `${this.id}-${++this.handovers}.bundle`);
    // Only the base branch is sure to be there still when the publisher looks.
    if (bundle) await this.host.clone.bundle(bundle, branch.head, [facts.base.head]);
    this.outbox.put({ result: json, bundle: bundle || null });
  }
}
