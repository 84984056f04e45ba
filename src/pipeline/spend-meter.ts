/** Follows what agents spend as it happens, for a host that must know it even if the process is killed. */
import type { Agent } from '../agent/agent.ts';
import { budgetUsd, ESTIMATE_USD, NO_SPEND, type Spend, sumSpend } from '../core/config/spend.ts';
import type { WorkContext } from './host.ts';

export interface MeterReading {
  spend: Spend;
  /** For the calls that are under way: each agent's last one once more. */
  estimateUsd: number;
}

/** Gives a function that adds the meter to a context. `onChange` gets the sum over all such contexts. */
export function spendMeter(onChange: (reading: MeterReading) => void): (context: WorkContext) => WorkContext {
  const running = new Set<{ estimateUsd: number }>();
  let spend = NO_SPEND;
  function report(): void {
    onChange({ spend, estimateUsd: [...running].reduce((sum, agent) => sum + agent.estimateUsd, 0) });
  }

  function metered(agent: Agent): Agent {
    const run: Agent['run'] = async (job) => {
      const current = { estimateUsd: ESTIMATE_USD };
      running.add(current);
      report();
      try {
        return await agent.run({
          ...job,
          onEvent(event) {
            if (event.kind === 'spend') {
              spend = sumSpend([spend, event.spend]);
              current.estimateUsd = budgetUsd(event.spend);
              report();
            }
            job.onEvent(event);
          },
        });
      } finally {
        running.delete(current);
        report();
      }
    };
    return { ...agent, name: agent.name, run };
  }

  return (context) => ({ ...context, agentFor: (...choice) => metered(context.agentFor(...choice)) });
}

/** The spend and its estimate together, marked as inexact if there is an estimate. */
export function withEstimate({ spend, estimateUsd }: MeterReading): Spend {
  return sumSpend([spend, { ...NO_SPEND, usd: estimateUsd, unpriced: estimateUsd > 0 }]);
}

export function spendBeyond(total: Spend, part: Spend): Spend {
  // Sums that were added up in another order differ in their last digits.
  const less = (a = 0, b = 0): number => (a - b < 1e-9 ? 0 : a - b);
  return {
    ...total,
    usd: less(total.usd, part.usd),
    inputTokens: less(total.inputTokens, part.inputTokens),
    outputTokens: less(total.outputTokens, part.outputTokens),
    ...(total.standInUsd && { standInUsd: less(total.standInUsd, part.standInUsd) }),
  };
}
