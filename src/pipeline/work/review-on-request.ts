import { randomUUID } from 'node:crypto';
import { taskFolder } from '../../core/change-rules.ts';
import { InputError } from '../../core/errors.ts';
import type { Review } from '../../core/evidence.ts';
import { type Facts, openPull } from '../../core/facts.ts';
import { branchName, type Phase, type Pull, parseBranchName } from '../../core/issue.ts';
import { decide } from '../../core/lifecycle.ts';
import { EMPTY_RECORD, totalSpend } from '../../core/record.ts';
import type { WorkResult } from '../../core/result.ts';
import { issueThread, quoted, withTrustNote } from '../../core/thread.ts';
import type { Workshop } from '../host.ts';
import { baseHead, factsOf, look, readRecords } from '../look.ts';
import { TaskReader } from '../task-reader.ts';
import { type Assignment, Crew } from './crew.ts';
import { bullets, checksText, section, tasksText } from './prompts.ts';
import { diffText, review } from './review.ts';
import { Verifier } from './verifier.ts';

export type ReviewType = 'issue-tasks' | 'issue-tasks-completed' | 'pr';

export interface RequestedReview {
  type: ReviewType;
  /** The pull request, or the issue when its branch has none yet. */
  on: { number: number; pull: boolean };
  commit: string;
  review: Review;
  /** The number whose record bears the cost. */
  account: number;
  worker: WorkResult['worker'];
}

interface Subject {
  type: ReviewType;
  facts: Facts | null;
  pull: Pull | null;
  head: string;
}

/** Reviews a pull request, or what an issue has to show, because a person asked. */
export async function reviewOnRequest(host: Workshop, number: number, type?: ReviewType): Promise<RequestedReview> {
  const startedAt = new Date();
  const subject = await findSubject(host, number, type);
  const { pull, facts, head } = subject;
  const account = facts?.issue.number ?? number;
  const record = (await readRecords(host, [account])).get(account)?.record ?? EMPTY_RECORD;
  const crew = new Crew(host, { issue: account, base: baseHead(host), spentBefore: totalSpend(record).usd });

  const result = await crew.withWorktree(async (worktree) => {
    const brief = await briefFor(crew, subject, worktree);
    return review(crew, { ...brief, worktree });
  });
  return {
    type: subject.type,
    on: { number: pull?.number ?? account, pull: pull !== null },
    commit: head,
    review: result,
    account,
    worker: {
      id: randomUUID(),
      startedAt: startedAt.toISOString(),
      ms: Date.now() - startedAt.getTime(),
      spend: crew.spend,
    },
  };
}

async function findSubject(host: Workshop, number: number, asked?: ReviewType): Promise<Subject> {
  const { forge, clone } = host;
  const pull = await forge.pull(number);
  if (pull) {
    const ours = pull.fromFork ? null : parseBranchName(pull.branch);
    const issue = ours && (await forge.issue(ours.issue));
    const type = asked ?? (issue && ours ? typeOf(ours.phase) : 'pr');
    if (type !== 'pr' && !issue)
      throw new InputError(`#${number} belongs to no issue's plan, so it can only be reviewed with --type pr.`);
    await clone.fetch(pull.baseBranch, host.config.base_branch ?? forge.repository.defaultBranch);
    return {
      type,
      facts: issue ? await factsOf(host, issue) : null,
      pull,
      head: await clone.fetchRef(forge.pullRef(pull)),
    };
  }

  const facts = await look(host, number);
  const phase =
    asked === 'issue-tasks'
      ? 'plan'
      : asked === 'issue-tasks-completed'
        ? 'implementation'
        : decide(facts, host.config).phase;
  const head = facts.heads[phase];
  const open = openPull(facts.issue, phase) ?? null;
  if (!head || (asked === 'pr' && !open)) {
    throw new InputError(
      `Issue ${number} has nothing to review yet: ${head ? 'no pull request is open for' : 'there is no branch'} ${branchName(phase, number)}.`,
    );
  }
  return { type: asked ?? typeOf(phase), facts, pull: open, head };
}

function typeOf(phase: Phase): ReviewType {
  return phase === 'plan' ? 'issue-tasks' : 'issue-tasks-completed';
}

async function briefFor(
  crew: Crew,
  { type, facts, pull, head }: Subject,
  worktree: Assignment['worktree'],
): Promise<Pick<Assignment, 'prompt' | 'values' | 'readOnly'>> {
  const { clone, config } = crew.host;
  const base = (pull && clone.head(pull.baseBranch)) ?? crew.base;
  const fork = (await clone.objects.mergeBase(base, head)) ?? base;
  if (pull && (type === 'pr' || !facts)) {
    // A fork's files could hold the agent's own program or settings, so they are never checked out.
    await worktree.checkout(pull.fromFork ? fork : head);
    const text = withTrustNote([quoted('pull_request', pull, `# ${pull.title}\n\n${pull.body}`)]);
    const feedback = pull.fromFork
      ? 'This comes from a fork. The worktree has the code without the change; run nothing.'
      : '';
    return {
      prompt: 'review-pull',
      values: { pull: text, diff: await diffText(crew, fork, head), feedback },
      readOnly: pull.fromFork,
    };
  }

  const reader = new TaskReader(clone.objects, config.tasks_dir);
  const issue = facts ? issueThread(facts.issue, config) : '';
  if (type === 'issue-tasks') {
    await worktree.checkout(head);
    const { pending, problems } = await reader.proposed(crew.issue, head, crew.base);
    const feedback = section('Errors that we found in the task files', bullets(problems));
    return { prompt: 'review-plan', values: { issue, tasks: tasksText(pending), feedback } };
  }
  const checks = await new Verifier(crew).verify(worktree, head, await clone.objects.treeOf(head));
  await worktree.checkout(head);
  const tasks = tasksText((await reader.tasks(fork, crew.issue)).tasks);
  const diff = await diffText(crew, fork, head, taskFolder(crew.issue, config));
  return { prompt: 'review-implementation', values: { issue, tasks, checks: checksText(checks), diff, feedback: '' } };
}
