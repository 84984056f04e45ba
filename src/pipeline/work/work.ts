import { InputError, Interrupted, messageOf, Outage } from '../../core/errors.ts';
import type { Facts } from '../../core/lifecycle/facts.ts';
import { type AgentStep, decide, isAgentStep } from '../../core/lifecycle/lifecycle.ts';
import type { Ending } from '../../core/lifecycle/result.ts';
import { readConvention } from '../commits.ts';
import type { WorkContext } from '../host.ts';
import { IssueContext } from './context.ts';
import { implement } from './implement.ts';
import { findObstacle } from './obstacles.ts';
import { plan } from './plan.ts';
import { recheck } from './recheck.ts';
import { repairCi, repairConflict } from './repair.ts';
import { respond } from './respond.ts';
import { type Outbox, ResultBuilder, stopped, withPatch } from './result-builder.ts';

const STEPS: Record<AgentStep['kind'], (context: IssueContext, result: ResultBuilder) => Promise<Ending>> = {
  plan,
  implement,
  review: recheck,
  respond,
  'repair-ci': repairCi,
  'repair-conflict': repairConflict,
};

/** Does the agent work that is due. However it ends, what was finished and what was spent is handed over. */
export async function work(host: WorkContext, facts: Facts, outbox: Outbox): Promise<void> {
  const decision = decide(facts, host.config);
  if (!isAgentStep(decision.step)) return;
  const step = decision.step.kind;
  const context = new IssueContext(host, facts, decision);
  const result = new ResultBuilder(context, { ...outbox, step });
  let ending: Ending;
  try {
    // The first commit will need the convention, and git can read it while the forge answers.
    const [obstacle] = await Promise.all([findObstacle(context, step), readConvention(host, facts.base.head)]);
    ending = obstacle ? stopped(obstacle) : await STEPS[step](context, result);
  } catch (error) {
    const blameless = error instanceof Interrupted || error instanceof InputError;
    const kind = error instanceof Outage ? 'postponed' : blameless ? 'interrupted' : 'failed';
    await result.handOver({ kind, reason: messageOf(error) });
    throw error;
  }
  await result.handOver(finalEnding(context, result, step, ending));
}

function finalEnding(
  { agents, decision }: IssueContext,
  result: ResultBuilder,
  step: AgentStep['kind'],
  ending: Ending,
): Ending {
  const { proposal, withheld } = result.current;
  if (!agents.overBudget())
    return ending.kind === 'stopped' ? { ...ending, reason: withPatch(ending.reason, withheld) } : ending;
  // A review that the budget cut off is still owed, and is not one that gave no verdict.
  if (proposal?.review?.verdict === null && step !== 'implement' && !result.current.solution) {
    result.update({ proposal: decision.phase === 'plan' ? { ...proposal, review: null } : null });
  }
  // A stop for want of money needs no retry: it ends by itself when the limit is raised.
  return ending.kind === 'stopped' ? { kind: 'unaffordable' } : ending;
}
