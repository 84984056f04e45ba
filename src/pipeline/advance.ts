import type { Facts } from '../core/facts.ts';
import { type Decision, decide, isAgentStep } from '../core/lifecycle.ts';
import { publishLeftover, workAndPublish } from './alongside.ts';
import { gate } from './gate.ts';
import type { Workshop, Writer } from './host.ts';
import { deliver } from './publish/deliver.ts';

export interface Settled {
  facts: Facts;
  decision: Decision;
}

/** Everything that is due and needs no agent. */
export async function settle(host: Writer, facts: Facts): Promise<Settled> {
  return gate(host, await deliver(host, facts));
}

/**
 * All three stages in one process: takes an issue as far as it can go without a person.
 * `nextRound` gives the workshop for one more round of agent work, or null when there may be no more.
 */
export async function advance(
  host: Writer,
  start: Facts,
  { nextRound, outbox }: { nextRound(): Promise<Workshop | null>; outbox: string },
): Promise<Settled> {
  let facts = await publishLeftover(host, start, outbox);
  for (;;) {
    facts = await deliver(host, facts);
    // Asked for before the gate says that work has begun, in case there is no agent to be had.
    const workshop = isAgentStep(decide(facts, host.config).step) ? await nextRound() : null;
    const settled = await gate(host, facts);
    if (!workshop) return settled;
    facts = await workAndPublish(host, workshop, settled.facts, outbox);
  }
}
