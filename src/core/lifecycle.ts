import type { Config } from './config.ts';
import { type Proposal, shortcomings } from './evidence.ts';
import { type Facts, liveHead, openPull, pullsOf } from './facts.ts';
import { currentGeneration } from './generation.ts';
import type { Phase, Pull } from './issue.ts';
import type { State } from './labels.ts';
import { type Plan, readyTasks } from './plan.ts';
import { isBodyOutdated, isReviewMissing } from './posts/marker.ts';
import type { IssueRecord } from './record.ts';
import { answeredBy, isAdmitted, isAutoWork, isIssueReadable, isPaused } from './trust.ts';

/** Work for an agent. */
export type AgentStep = { kind: 'plan' } | { kind: 'review-plan' } | { kind: 'implement' };

/** Work for the publisher alone. */
export type PublishStep = { kind: 'propose' } | { kind: 'merge-plan'; pull: Pull; refusal: string | null };

/** What the issue waits for. */
export type Wait =
  | { kind: 'admission' }
  | { kind: 'vouching' }
  | { kind: 'answer'; question: string; outsiderAnswered: boolean }
  | { kind: 'merge'; pull: Pull; caveats: string[] }
  | { kind: 'other-issues'; tasks: string[] }
  | { kind: 'mended-plan'; problems: string[] }
  | { kind: 'retry'; cause: { stopped: string } | { closed: Pull } | { planGone: Pull } }
  | { kind: 'readable-record'; problem: string }
  | { kind: 'resume' }
  | { kind: 'reopening' };

export type Step = AgentStep | PublishStep | { kind: 'close' } | { kind: 'none' } | { kind: 'wait'; for: Wait };

export interface Decision {
  state: State;
  step: Step;
  phase: Phase;
  paused: boolean;
  /** The record of the current generation. */
  record: IssueRecord;
  /** The tasks of the current generation. */
  plan: Plan | null;
}

interface Situation {
  facts: Facts;
  config: Config;
  record: IssueRecord;
  admitted: boolean;
  phase: Phase;
  /** The accepted plan of this generation. */
  accepted: Plan | null;
}

/** A row gives the next step when its facts hold, and null when they do not. Further down wins. */
const TABLE: [State, (situation: Situation) => Step | null][] = [
  ['investigating', admittedWithoutPlan],
  ['tasks-proposed', planPullOpen],
  ['tasks-accepted', tasksOnBase],
  ['in-review', implementationPullOpen],
  ['needs-clarification', questionOpen],
  ['needs-human-review', stopped],
  ['completed', implementationMerged],
];

/** Which state an issue is in, and what is due. */
export function decide(facts: Facts, config: Config): Decision {
  const situation = situationOf(facts, config);
  let state: State = 'new';
  let step = wait({ kind: 'admission' });
  for (const [rowState, row] of TABLE) {
    const rowStep = row(situation);
    if (rowStep) [state, step] = [rowState, rowStep];
  }

  const paused = state !== 'completed' && isPaused(facts.issue, facts.record, config);
  if (paused && state !== 'new') step = wait({ kind: 'resume' });
  if (!facts.issue.open && state !== 'completed') step = wait({ kind: 'reopening' });
  const { phase, record, accepted } = situation;
  return { state, step, phase, paused, record, plan: phase === 'plan' ? facts.proposed : accepted };
}

export function isAgentStep(step: Step): step is AgentStep {
  return step.kind === 'plan' || step.kind === 'review-plan' || step.kind === 'implement';
}

export function isPublishStep(step: Step): step is PublishStep {
  return step.kind === 'propose' || step.kind === 'merge-plan';
}

function situationOf(facts: Facts, config: Config): Situation {
  const { issue, base } = facts;
  const { record, reopening } = currentGeneration(facts, config);
  const current = base.planTree !== record.superseded.plan || mergedPull({ facts, record }, 'plan') !== undefined;
  const accepted = current ? facts.accepted : null;
  const building = accepted !== null || pullsOf(issue, record, 'implementation').length > 0;
  const admitted = isAdmitted(issue, config, reopening) || (!reopening && facts.record.workers.length > 0);
  return { facts, config, record, admitted, accepted, phase: building ? 'implementation' : 'plan' };
}

function admittedWithoutPlan(situation: Situation): Step | null {
  if (!situation.admitted) return null;
  return undelivered(situation) && !situation.record.request ? { kind: 'propose' } : planning(situation);
}

function planPullOpen(situation: Situation): Step | null {
  const { facts, config, record } = situation;
  const pull = openPull(facts.issue, 'plan');
  if (!pull) return null;
  if (record.request) return planning(situation);
  if (undelivered(situation)) return { kind: 'propose' };

  const proposal = proposalAtHead(situation);
  const problems = facts.proposed?.problems ?? ['the pull request holds no task files'];
  const caveats = [...problems, ...(proposal ? shortcomings(proposal) : [])];
  if (caveats.length > 0 || !isAutoWork(facts.issue, config)) return wait({ kind: 'merge', pull, caveats });
  if (!proposal || (config.review && !proposal.review)) return { kind: 'review-plan' };
  const refusal = record.mergeRefusal?.head === proposal.head ? record.mergeRefusal.reason : null;
  return { kind: 'merge-plan', pull: { ...pull, head: proposal.head }, refusal };
}

function tasksOnBase(situation: Situation): Step | null {
  const { accepted, record } = situation;
  if (!accepted) return null;
  if (readyTasks(accepted).length > 0) return { kind: 'implement' };
  if (accepted.pending.length > 0) return wait({ kind: 'other-issues', tasks: accepted.awaited });
  return undelivered(situation) && !record.request ? { kind: 'propose' } : { kind: 'implement' };
}

function implementationPullOpen(situation: Situation): Step | null {
  const { facts, accepted, record } = situation;
  const pull = openPull(facts.issue, 'implementation');
  if (!pull) return null;
  if (accepted && accepted.pending.length > 0) return tasksOnBase(situation);
  if (accepted && (record.request || record.question)) return { kind: 'implement' };
  if (undelivered(situation)) return { kind: 'propose' };
  const proposal = proposalAtHead(situation);
  return wait({ kind: 'merge', pull, caveats: proposal ? shortcomings(proposal) : [] });
}

/** Below the rows of the plan and its pull requests, because an agent may also ask while it implements. */
function questionOpen({ facts, config, record, phase }: Situation): Step | null {
  if (record.question?.phase !== phase) return null;
  const answer = answeredBy(facts.issue, record.question.readUpTo, config);
  if (answer === 'writer') return null;
  return wait({ kind: 'answer', question: record.question.text, outsiderAnswered: answer === 'outsider' });
}

function stopped(situation: Situation): Step | null {
  const { facts, record, phase, accepted } = situation;
  if (facts.recordProblem) return wait({ kind: 'readable-record', problem: facts.recordProblem });
  if (accepted && accepted.problems.length > 0) return wait({ kind: 'mended-plan', problems: accepted.problems });

  const open = openPull(facts.issue, phase);
  const last = pullsOf(facts.issue, record, phase).at(-1);
  if (!open && last?.state === 'closed') return wait({ kind: 'retry', cause: { closed: last } });
  if (!open && last?.state === 'merged' && !accepted) return wait({ kind: 'retry', cause: { planGone: last } });
  if (facts.workerFault) return wait({ kind: 'retry', cause: { stopped: facts.workerFault } });
  if (record.stop?.phase !== phase) return null;
  // What was done before the stop goes out as a draft.
  if (undelivered(situation)) return { kind: 'propose' };
  return wait({ kind: 'retry', cause: { stopped: record.stop.reason } });
}

function implementationMerged(situation: Situation): Step | null {
  const { facts } = situation;
  if (!mergedPull(situation, 'implementation') || facts.base.planTree) return null;
  return { kind: facts.issue.open ? 'close' : 'none' };
}

function planning({ facts, config }: Situation): Step {
  return isIssueReadable(facts.issue, config) ? { kind: 'plan' } : wait({ kind: 'vouching' });
}

function mergedPull({ facts, record }: Pick<Situation, 'facts' | 'record'>, phase: Phase): Pull | undefined {
  return pullsOf(facts.issue, record, phase).findLast((pull) => pull.state === 'merged');
}

/** Checks and verdicts hold for one commit only. */
function proposalAtHead({ facts, record, phase }: Situation): Proposal | null {
  const proposal = record.proposals[phase];
  return proposal?.head === facts.heads[phase] ? proposal : null;
}

/** A published proposal that no pull request shows yet, as after a crash between the push and the API calls. */
function undelivered(situation: Situation): boolean {
  const { facts, record, phase } = situation;
  const proposal = proposalAtHead(situation);
  if (!proposal) return false;
  const pull = openPull(facts.issue, phase);
  if (pull) return isBodyOutdated(pull, proposal) || isReviewMissing(pull, proposal);
  return liveHead(facts, record, phase) !== null;
}

function wait(what: Wait): Step {
  return { kind: 'wait', for: what };
}
