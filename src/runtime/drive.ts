import { join } from 'node:path';
import { InputError, Outage } from '../core/errors.ts';
import { labelChange } from '../core/issue/labels.ts';
import type { Facts } from '../core/lifecycle/facts.ts';
import { type Decision, decide, isAgentStep, isPublishStep } from '../core/lifecycle/lifecycle.ts';
import { gate, type Reconciled } from '../pipeline/gate/gate.ts';
import type { WorkContext } from '../pipeline/host.ts';
import { loadAllFacts, loadFacts } from '../pipeline/read/facts.ts';
import type { EarlySweep } from './early-sweep.ts';
import { exitCodeFor } from './exit-code.ts';
import type { Session } from './session.ts';
import type { Meter } from './spend-ledger.ts';
import { EXIT, type ExitCode } from './terminal.ts';
import { loadWorkStage } from './work-stage.ts';
import { isWithWorker } from './workers.ts';

export interface Driven {
  issues: Reconciled[];
  exitCode: ExitCode;
}

interface DriveOptions {
  issue?: number;
  maxIterations?: number;
  /** The caller will come back for the next round, so there is nothing to say about a limit. */
  oneRound?: boolean;
  early?: EarlySweep | null;
}

const DEFAULT_ROUNDS = 10;
/** For this long, what a sweep has read need not be read again. */
const FRESH_MS = 2000;

export function isDue({ step }: Decision): boolean {
  return isAgentStep(step) || isPublishStep(step);
}

/** Takes one issue, or all of them in turn, as far as they go. One issue's failure does not hold up the next. */
export async function drive(session: Session, options: DriveOptions): Promise<Driven> {
  const { host, terminal, locks, ledger } = session;
  const driven: Driven = { issues: [], exitCode: EXIT.ok };
  const limit = options.oneRound ? 1 : (options.maxIterations ?? DEFAULT_ROUNDS);
  let rounds = 0;
  const workStage = loadWorkStage();
  // A failure is reported where it is awaited. Until then it must not count as unhandled.
  workStage.catch(() => {});

  async function nextRound(meter: Meter): Promise<WorkContext | null> {
    const { openWorkContext } = await workStage;
    if (rounds++ < limit) return terminal.signal.aborted ? null : meter.around(await openWorkContext(session));
    if (rounds === limit + 1 && !options.oneRound)
      terminal.err(`Reached the limit of ${limit} rounds (--max-iterations). Run again to go on.`);
    return null;
  }

  async function advanceLocked(number: number): Promise<[Facts, Reconciled]> {
    const { advance } = await workStage;
    // An issue before this one may have spent what is left of the day's budget.
    const fresh = number === due[0] && Date.now() - sweptAt < FRESH_MS && !locks.usedSince(number, sweptAt);
    const result = await locks.with(number, async (): Promise<[Facts, Reconciled]> => {
      const facts = (fresh && all.find(({ issue }) => issue.number === number)) || (await loadFacts(host, number));
      const decision = decide(facts, host.config);
      if (isDue(decision) && (await isWithWorker(session, facts.issue.number))) return [facts, { facts, decision }];
      const outbox = join(session.cacheDir, 'outbox', String(facts.issue.number));
      const work = (meter: Meter): Promise<Reconciled> =>
        advance(host, facts, { nextRound: () => nextRound(meter), outbox, onStored: meter.handedOver });
      return [facts, await session.live.during(facts.issue.number, () => ledger.metering(facts.issue.number, work))];
    });
    if (result) return result;
    terminal.err(`Another run on this machine is working on issue ${number}, so this one leaves it alone.`);
    const facts = await loadFacts(host, number);
    return [facts, { facts, decision: decide(facts, host.config) }];
  }

  async function attempt(number: number, action: () => Promise<[Facts, Reconciled]>): Promise<boolean> {
    try {
      const [before, after] = await session.runLog.during(number, terminal.signal, action);
      driven.issues.push(after);
      driven.exitCode = worse(driven.exitCode, outcomeOf(session, before, after));
      return true;
    } catch (error) {
      // A wrong key or an outage would fail every other issue in the same way.
      const general = error instanceof InputError || error instanceof Outage || terminal.signal.aborted;
      driven.exitCode = worse(driven.exitCode, exitCodeFor(error, terminal, general ? '' : `issue ${number}: `));
      return !general;
    }
  }

  await ledger.moveToRecords(host);
  if (!options.early) host.clone.expectWork();
  const sweptAt = options.early?.at ?? Date.now();
  // The number may be a pull request's, and the lock must be its issue's.
  const all = options.issue
    ? [await loadFacts(host, options.issue)]
    : await loadAllFacts(host, 'unsettled', options.early?.issues);
  const due: number[] = [];
  // The quick ones first, while what we read about them is fresh.
  for (const facts of all) {
    const { number } = facts.issue;
    if (options.issue || isDue(decide(facts, host.config))) due.push(number);
    else if (!(await attempt(number, async () => [facts, await gate(host, facts)]))) return driven;
  }
  for (const number of due) {
    if (terminal.signal.aborted || !(await attempt(number, () => advanceLocked(number)))) break;
  }
  driven.issues.sort((a, b) => a.facts.issue.number - b.facts.issue.number);
  return driven;
}

/** An issue that had stopped before this run, and says so already, is not this run's failure. */
function outcomeOf({ host }: Session, before: Facts, { decision, facts }: Reconciled): ExitCode {
  const { step, state } = decision;
  if (step.kind === 'merge-plan' && step.refusal) return EXIT.failed;
  if (decision.waiting?.kind === 'no-change' || state !== 'needs-human-review' || !facts.issue.open) return EXIT.ok;
  const worked = JSON.stringify(before.record) !== JSON.stringify(facts.record);
  if (!worked && labelChange(before.issue.labels, decision, host.config.label_prefix).add.length === 0) return EXIT.ok;
  return step.kind === 'wait' && step.for.kind === 'mended-plan' ? EXIT.badInput : EXIT.failed;
}

function worse(a: ExitCode, b: ExitCode): ExitCode {
  return a > b ? a : b;
}
