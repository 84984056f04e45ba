import type { Prerequisite } from '../issue/depends-on.ts';
import { branchName, type Issue, type Phase, type Pull } from '../issue/issue.ts';
import type { IssueRecord } from '../issue/record.ts';
import type { Plan } from '../plan/plan.ts';

/** What the forge and the refs say about an issue, before any task file is read. */
export interface BasicFacts {
  issue: Issue;
  /** As stored. `currentGeneration` adds the commands that no worker has handled yet. */
  record: IssueRecord;
  /** Why the stored record cannot be read, if it cannot. Nothing is then written over it. */
  recordProblem: string | null;
  recordCommit: string | null;
  base: {
    branch: string;
    head: string;
    /** The tree of the issue's task folder, when it holds task files. */
    planTree: string | null;
  };
  heads: Record<Phase, string | null>;
}

/** Everything that the lifecycle decides by. Plain data, read afresh for every decision. */
export interface Facts extends BasicFacts {
  /** The tasks on the plan branch. */
  proposed: Plan | null;
  /** The tasks on the base branch, as far as `issue/<n>` has got with them. */
  accepted: Plan | null;
  /** The files in which the open implementation pull request conflicts with the base branch. */
  conflicts: string[];
  /** The issues that its `Depends on` lines name and that are not completed. */
  prerequisites?: Prerequisite[];
  /** How many of our pull requests are open. Read only for an issue that `limits.open_pulls` could hold back. */
  openPulls?: number;
  now: string;
  /** Dollars, over all of the repository's records. */
  spentToday: number;
  /** Set by a gate that sees its workers break down before they can write to the record. */
  workerFault?: string;
}

/** Pull requests of this phase since the last re-plan, and any that is still open, oldest first. */
export function pullsOf(issue: Issue, record: IssueRecord, phase: Phase): Pull[] {
  const branch = branchName(phase, issue.number);
  return issue.pulls.filter(
    (pull) =>
      pull.branch === branch && !pull.fromFork && (pull.state === 'open' || !record.behind.includes(pull.number)),
  );
}

export function findOpenPull(issue: Issue, phase: Phase): Pull | undefined {
  if (issue.standalone) return issue.open && phase === 'implementation' ? issue.pulls[0] : undefined;
  const branch = branchName(phase, issue.number);
  return issue.pulls.findLast((pull) => pull.branch === branch && !pull.fromFork && pull.state === 'open');
}

/** The head to build on. Null when there is no branch, or only one that was merged or given up. */
export function liveHead({ issue, heads }: BasicFacts, record: IssueRecord, phase: Phase): string | null {
  const head = heads[phase];
  if (findOpenPull(issue, phase)) return head;
  if (head === record.superseded.branch) return null;
  // Work that is done again within a second can give the very same commit. A retry empties the proposals, so this one is new.
  const isRedone = record.proposals[phase]?.head === head;
  const spent = issue.pulls.some(
    (pull) => pull.head === head && (pull.state === 'merged' || (record.behind.includes(pull.number) && !isRedone)),
  );
  return spent ? null : head;
}
