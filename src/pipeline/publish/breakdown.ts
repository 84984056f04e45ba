/** What the publisher records when a worker that nobody watches ends without a result that can be used. */
import { randomUUID } from 'node:crypto';
import { budgetUsd, NO_SPEND } from '../../core/config/spend.ts';
import type { IssueRecord } from '../../core/issue/record.ts';
import { readUpTo } from '../../core/issue/trust.ts';
import type { Facts } from '../../core/lifecycle/facts.ts';
import { currentGeneration } from '../../core/lifecycle/generation.ts';
import { decide, isAgentStep } from '../../core/lifecycle/lifecycle.ts';
import {
  type WorkResult,
  withBreakdown,
  withIdleWorker,
  withRequestsGivenUp,
  withWorker,
} from '../../core/lifecycle/result.ts';
import type { WriteContext } from '../host.ts';
import { loadFacts } from '../read/facts.ts';
import { changeRecord } from './record.ts';

export type Breakdown =
  /** Counts towards the limit on workers that make no progress, if agent work is still due. */
  | { kind: 'no-result'; reason: string }
  /** The result is malformed or too large. Stops the issue. */
  | { kind: 'refused'; reason: string }
  /** The forge does not take the push, or carry the artifact. Stops the issue, so that nothing is paid for again. */
  | { kind: 'unpushed'; reason: string }
  /** By a person. Pauses the issue. */
  | { kind: 'cancelled' };

/** Give `worker` when the result could be read that far, so that its spend counts. */
export async function recordBreakdown(
  host: WriteContext,
  issue: number,
  breakdown: Breakdown,
  worker: WorkResult['worker'] = { id: randomUUID(), startedAt: new Date().toISOString(), ms: 0, spend: NO_SPEND },
): Promise<Facts> {
  return changeRecord(host, await loadFacts(host, issue), (facts): IssueRecord | null => {
    if (breakdown.kind === 'cancelled') {
      const last = facts.issue.events.at(-1);
      const at = last && 'at' in last ? last.at : (last ?? facts.issue).createdAt;
      return { ...facts.record, cancelled: { at, comment: readUpTo(facts.issue).comment } };
    }
    const { step, phase } = decide(facts, host.config);
    const record = withWorker(currentGeneration(facts, host.config).record, worker, host.runUrl);
    if (breakdown.kind === 'no-result' && !isAgentStep(step)) return budgetUsd(worker.spend) > 0 ? record : null;
    const reason = breakdown.kind === 'refused' ? `The work was refused: ${breakdown.reason}` : breakdown.reason;
    const after = (breakdown.kind === 'no-result' ? withIdleWorker : withBreakdown)(record, { worker, phase }, reason);
    return withRequestsGivenUp(record, after, facts, host.config);
  });
}
