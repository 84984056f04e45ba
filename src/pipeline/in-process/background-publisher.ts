/** A worker and its publisher in one process, side by side. */

import { linkSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import PQueue from 'p-queue';
import { keyOf } from '../../core/issue/marker.ts';
import type { Facts } from '../../core/lifecycle/facts.ts';
import { type Decision, decide } from '../../core/lifecycle/lifecycle.ts';
import { type Handover, parseResult, type WorkResult } from '../../core/lifecycle/result.ts';
import { gate } from '../gate/gate.ts';
import type { WorkContext, WriteContext } from '../host.ts';
import { deliver } from '../publish/deliver.ts';
import { leaveResult, receiveResult } from '../publish/handover.ts';
import { publish } from '../publish/publish.ts';
import { recordSpend } from '../publish/record.ts';
import { factsOf, loadFacts } from '../read/facts.ts';
import { work } from '../work/work.ts';

/** Publishing waits this long so that the next tasks start first. The result is safe in the outbox meanwhile. */
const PUBLISH_AFTER_MS = 500;
/** How often the issue is read again during the work. */
const POLL_MS = { freeReads: 1000, otherwise: 15_000 };

/** Publishes what an earlier run finished but could not publish, so that it is not paid for again. */
export async function publishLeftover(host: WriteContext, facts: Facts, outbox: string): Promise<Facts> {
  if (facts.recordProblem) return facts;
  const left = receiveResult(join(outbox, 'latest'));
  let after = facts;
  if (left.kind === 'result') {
    const handover = { result: JSON.stringify(left.result), bundle: left.bundle };
    after = (await publish(host, facts.issue.number, handover)).facts;
  } else if (left.kind === 'refused' && left.result) {
    await recordSpend(host, facts.issue.number, left.result.worker);
    after = await factsOf(host, facts.issue);
  }
  await rm(outbox, { recursive: true, force: true });
  return after;
}

export interface OutboxOptions {
  /** A folder of this issue's own. It keeps the latest result until that is published. */
  outbox: string;
  /** Called for each result once it is in that folder, where it outlasts a crash. */
  onStored?(worker: WorkResult['worker']): void;
}

export async function workAndPublish(
  host: WriteContext,
  context: WorkContext,
  start: Facts,
  { outbox, onStored }: OutboxOptions,
): Promise<Facts> {
  function put(handover: Handover): void {
    const kept = handover.bundle && `${handover.bundle}.kept`;
    if (handover.bundle && kept) linkSync(handover.bundle, kept);
    const result = parseResult(handover.result);
    leaveResult(join(outbox, 'latest'), result, kept);
    onStored?.(result.worker);
    publisher.put(handover);
  }

  const publisher = new BackgroundPublisher(host, start);
  await mkdir(outbox, { recursive: true });
  const pollMs = host.forge.capabilities.freeReads ? POLL_MS.freeReads : POLL_MS.otherwise;
  const timer = setInterval(() => publisher.pollSoon(), pollMs);
  const signal = AbortSignal.any([context.signal, publisher.obsolete.signal]);
  const errors: unknown[] = [];
  try {
    await work({ ...context, signal }, start, { dir: outbox, put });
  } catch (error) {
    if (!publisher.obsolete.signal.aborted || context.signal.aborted) errors.push(error);
  }
  clearInterval(timer);
  const unpublished = await publisher.finish();
  if (unpublished.length === 0) await rm(outbox, { recursive: true, force: true });
  errors.push(...unpublished);
  if (errors.length === 0) return publisher.facts;

  // The issue should say why it waits, but the first error is the one to report.
  await gate(host, publisher.facts).catch(() => {});
  throw errors[0];
}

/** Publishes a worker's results as they come, and watches for a reason to stop it. One thing at a time. */
class BackgroundPublisher {
  facts: Facts;
  readonly obsolete = new AbortController();
  private readonly host: WriteContext;
  private readonly generation: number;
  private readonly queue = new PQueue({ concurrency: 1 });
  private latest: Handover | null = null;
  private failure: unknown[] = [];
  private lastSeen = '';
  private soon: NodeJS.Timeout | undefined;

  constructor(host: WriteContext, facts: Facts) {
    this.host = host;
    this.facts = facts;
    this.generation = decide(facts, host.config).record.generation;
  }

  /** Queues a result. Only the latest is published, since it includes the earlier ones. */
  put(handover: Handover): void {
    this.latest = handover;
    this.soon ??= setTimeout(() => this.publishNow(), PUBLISH_AFTER_MS);
  }

  private publishNow(): void {
    clearTimeout(this.soon);
    this.soon = undefined;
    this.queue.add(() => this.publishLatest());
  }

  pollSoon(): void {
    // A failed poll is ignored. If the trouble lasts, publishing will report it.
    if (this.queue.size === 0) this.queue.add(() => this.poll().catch(() => {}));
  }

  /** Gives the error of the last result's publishing, if it had one. */
  async finish(): Promise<unknown[]> {
    this.publishNow();
    await this.queue.onIdle();
    return this.failure;
  }

  private async publishLatest(): Promise<void> {
    const { host, latest } = this;
    if (!latest) return;
    this.latest = null;
    try {
      const { facts, taken } = await publish(host, this.facts.issue.number, latest, this.facts);
      this.facts = facts;
      if (!taken) this.obsolete.abort();
      if (facts.record.replies.length > 0) this.facts = await deliver(host, facts, { merge: false });
      this.failure = [];
    } catch (error) {
      this.failure = [error];
    }
  }

  private async poll(): Promise<void> {
    const { host } = this;
    const { number, standalone } = this.facts.issue;
    const seen = keyOf(standalone ? await host.forge.pull(number) : await host.forge.issue(number));
    const facts = seen === this.lastSeen ? await factsOf(host, this.facts.issue) : await loadFacts(host, number);
    const decision = decide(facts, host.config);
    if (isCancelled(decision) || decision.record.generation !== this.generation) this.obsolete.abort();
    this.facts = (await gate(host, facts)).facts;
    this.lastSeen = seen;
  }
}

/** Someone has paused or closed the issue, or closed its pull request. */
function isCancelled({ step }: Decision): boolean {
  if (step.kind !== 'wait') return false;
  return (
    step.for.kind === 'resume' ||
    step.for.kind === 'reopening' ||
    (step.for.kind === 'retry' && 'closed' in step.for.cause)
  );
}
