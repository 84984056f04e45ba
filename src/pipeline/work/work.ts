import { InputError, messageOf } from '../../core/errors.ts';
import type { Facts } from '../../core/facts.ts';
import { type AgentStep, decide, isAgentStep } from '../../core/lifecycle.ts';
import type { Ending } from '../../core/result.ts';
import type { Workshop } from '../host.ts';
import { Interrupted, Outage } from './crew.ts';
import { implement } from './implement.ts';
import { plan, reviewProposedPlan } from './plan.ts';
import { type Outbox, Worker } from './worker.ts';

const STEPS: Record<AgentStep['kind'], (worker: Worker) => Promise<Ending>> = {
  plan,
  'review-plan': reviewProposedPlan,
  implement,
};

/** Does the agent work that is due. However it ends, what was finished and what was spent is handed over. */
export async function work(host: Workshop, facts: Facts, outbox: Outbox): Promise<void> {
  const decision = decide(facts, host.config);
  if (!isAgentStep(decision.step)) return;
  const worker = new Worker(host, facts, decision, outbox);
  let ending: Ending;
  try {
    ending = await STEPS[decision.step.kind](worker);
  } catch (error) {
    const blameless = error instanceof Interrupted || error instanceof Outage || error instanceof InputError;
    await worker.handOver({ kind: blameless ? 'interrupted' : 'failed', reason: messageOf(error) });
    throw error;
  }
  await worker.handOver(ending);
}
