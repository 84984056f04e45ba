import { type Price, priceCall } from '../../core/config/prices.ts';
import type { Spend } from '../../core/config/spend.ts';
import type { AgentJob } from '../agent.ts';
import { type Diagnosis, firstRequestRefused, MAX_WAIT_MS, unavailable } from '../diagnosis.ts';
import { estimateCall } from '../estimate.ts';
import type { Fault } from '../faults.ts';
import { withoutKeys } from '../keys.ts';
import { withLoopbackPort } from '../loopback.ts';
import { type Relay, startRelay, type Upstream } from './relay.ts';

export interface Relayed {
  relay: Relay;
  /** The job without the real key, with access to the relay, and with a signal that fires on a fatal provider error. */
  job: AgentJob;
  /** The provider's error, if there was one. Programs report it badly, or not at all. */
  cause(): Fault | null;
}

/** We stop the program after this many, because some retry for ever. */
const MAX_FAILURES_IN_A_ROW = 6;

/** Gives one job a relay, which the caller must close. */
export async function relayJob(
  job: AgentJob,
  upstream: Upstream,
  { prices, onSpend }: { prices: Record<string, Price>; onSpend(spend: Spend): void },
): Promise<Relayed> {
  const hopeless = new AbortController();
  let cause: Fault | null = null;
  let failures = 0;
  let answered = false;

  function onOutcome(problem: Diagnosis | null): void {
    if (hopeless.signal.aborted) return;
    failures = problem ? failures + 1 : 0;
    answered ||= !problem;
    cause =
      problem?.kind === 'bad-request' && !answered ? firstRequestRefused(problem.fault) : problem && faultOf(problem);
    if (!problem || !cause) return;
    const ms = ('reason' in problem && problem.retryAfterMs) || 0;
    if (problem.kind === 'account' || failures >= MAX_FAILURES_IN_A_ROW || ms > MAX_WAIT_MS) hopeless.abort();
    else if ('reason' in problem) job.onEvent({ kind: 'waiting', reason: problem.reason, ms });
  }
  const relay = await startRelay(upstream, {
    onOutcome,
    onUsage: (model, tokens) => onSpend(priceCall(model, tokens, prices)),
    onUnreported: (model, tokens) => onSpend(estimateCall(model, tokens, prices)),
  });

  const env = withoutKeys(job.env, upstream.key ? [upstream.key] : []);
  const signal = AbortSignal.any([job.signal, hopeless.signal]);
  return { relay, cause: () => cause, job: withLoopbackPort({ ...job, env, signal }, relay.port) };
}

function faultOf(problem: Diagnosis): Fault | null {
  if (problem.kind === 'context-full') return null;
  if ('fault' in problem) return problem.fault;
  if (problem.kind === 'broken') return unavailable(problem.reason, 'Check the network and the base URL.');
  const seconds = Math.ceil((problem.retryAfterMs ?? 0) / 1000);
  return unavailable(problem.reason, seconds > 0 ? `Try again in ${seconds} seconds or later.` : 'Try again later.');
}
