import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Facts } from '../core/facts.ts';
import { type Decision, decide, isAgentStep, type Wait } from '../core/lifecycle.ts';
import type { Handover } from '../core/result.ts';
import { gate } from './gate.ts';
import type { Workshop, Writer } from './host.ts';
import { deliver } from './publish/deliver.ts';
import { publish } from './publish/publish.ts';
import { work } from './work/work.ts';

export interface Settled {
  facts: Facts;
  decision: Decision;
}

const HALTS: Wait['kind'][] = ['resume', 'reopening', 'retry'];

/** Everything that is due and needs no agent. */
export async function settle(host: Writer, facts: Facts): Promise<Settled> {
  return gate(host, await deliver(host, facts));
}

/**
 * All three stages in one process: takes an issue as far as it can go without a person.
 * `nextRound` gives the workshop for one more round of agent work, or null when there may be no more.
 */
export async function advance(host: Writer, start: Facts, nextRound: () => Promise<Workshop | null>): Promise<Settled> {
  let facts = start;
  for (;;) {
    facts = await deliver(host, facts);
    // Asked for before the gate says that work has begun, in case there is no agent to be had.
    const workshop = isAgentStep(decide(facts, host.config).step) ? await nextRound() : null;
    const settled = await gate(host, facts);
    if (!workshop) return settled;
    facts = await workAndPublish(host, workshop, settled.facts);
  }
}

/** Publishes while the worker goes on. Of the results that pile up meanwhile, only the latest matters. */
async function workAndPublish(host: Writer, workshop: Workshop, start: Facts): Promise<Facts> {
  const { number } = start.issue;
  const overtaken = new AbortController();
  let facts = start;
  let latest: Handover | null = null;
  let publishing = Promise.resolve();
  let working = true;
  let failure: { error: unknown } | null = null;

  async function publishLatest(): Promise<void> {
    const handover = latest;
    if (!handover) return;
    latest = null;
    try {
      const published = await publish(host, number, handover);
      facts = working
        ? (await gate(host, await deliver(host, published.facts, { merge: false }))).facts
        : published.facts;
      failure = null;
      // Someone has closed or paused the issue, or pushed what the work conflicts with.
      const { step } = decide(facts, host.config);
      const halted =
        step.kind === 'wait' &&
        HALTS.includes(step.for.kind) &&
        (step.for.kind !== 'retry' || 'closed' in step.for.cause);
      if (!published.taken || halted) overtaken.abort();
    } catch (error) {
      // The worker's next result holds this one too, so only the last failure is one.
      failure = { error };
    }
  }

  function put(handover: Handover): void {
    latest = handover;
    publishing = publishing.then(publishLatest);
  }

  const dir = await mkdtemp(join(tmpdir(), 'pullwright-handover-'));
  try {
    await work({ ...workshop, signal: AbortSignal.any([workshop.signal, overtaken.signal]) }, start, { dir, put });
  } catch (error) {
    if (!overtaken.signal.aborted || workshop.signal.aborted) {
      await publishing;
      // The issue should say why it waits, but the worker's error is the one to report.
      await settle(host, facts).catch(() => {});
      throw error;
    }
  } finally {
    working = false;
    await publishing;
    await rm(dir, { recursive: true, force: true });
  }
  if (failure) throw (failure as { error: unknown }).error;
  return facts;
}
