import { failedChecks, type Proposal, type Review } from '../../core/evidence.ts';
import type { Ending } from '../../core/result.ts';
import type { Task } from '../../core/task.ts';
import type { Worktree } from '../../workspace/worktree.ts';
import { harvest, hasCodeChanges } from './harvest.ts';
import { checksText, earlierRoundText, failuresText, reviewText, tasksText, toolchainText } from './prompts.ts';
import { diffText, review } from './review.ts';
import type { Worker } from './worker.ts';

interface Whole {
  worker: Worker;
  worktree: Worktree;
  tasks: Task[];
  /** Where the branch left the base branch. */
  fork: string;
}

/** Verifies and reviews the combined work, and has it fixed until both are content or the rounds are used up. */
export async function finish(worker: Worker, start: string, tasks: Task[]): Promise<Ending> {
  const { base } = worker.facts;
  const fork = (await worker.objects.mergeBase(base.head, start)) ?? base.head;
  if (!(await hasCodeChanges(worker, fork, start))) {
    return { kind: 'stopped', reason: 'Every task is marked as done, but no code has changed.', tasks: [] };
  }
  worker.head = start;
  return worker.crew.withWorktree((worktree) => converge({ worker, worktree, tasks, fork }, start));
}

async function converge(whole: Whole, start: string): Promise<Ending> {
  const { worker } = whole;
  const rounds = worker.host.config.limits.fix_rounds;
  let head = start;
  let previous: { review: Review; reply: string } | null = null;
  let remark = '';

  const guidance = owedGuidance(worker);
  if (guidance) {
    const fixed = await fix(whole, head, guidance, 'follow the guidance');
    head = fixed.head;
    if (fixed.ending) return propose(worker, await examine(whole, head, null), fixed.ending);
  }
  for (let round = 0; ; round++) {
    const proposal = await examine(whole, head, previous ? earlierRoundText(previous.review, previous.reply) : '');
    const failed = failedChecks(proposal.checks);
    const disputed = proposal.review?.verdict === 'REQUEST_CHANGES' ? proposal.review : null;
    const unaffordable = proposal.review?.verdict === null && worker.crew.overBudget();
    if (unaffordable) return propose(worker, proposal, { kind: 'stopped', reason: unaffordable, tasks: [] });
    if (failed.length === 0 && !disputed) return propose(worker, proposal, { kind: 'finished' });

    const problem = disputed ? reviewText(disputed) : failuresText(failed);
    if (round === rounds) {
      const reason = `The work is not right after ${rounds} rounds of fixes (limits.fix_rounds). ${problem}`;
      return propose(worker, proposal, { kind: 'stopped', reason, tasks: [] });
    }
    const fixed = await fix(
      whole,
      head,
      `${problem}\n\n${remark}`,
      disputed ? 'address the review' : 'make the checks pass',
    );
    if (fixed.ending)
      return propose(worker, fixed.head === head ? proposal : await examine(whole, fixed.head, null), fixed.ending);
    ({ head, remark } = fixed);
    if (disputed) previous = { review: disputed, reply: fixed.reply };
  }
}

function propose(worker: Worker, proposal: Proposal, ending: Ending): Ending {
  // Work that stopped short of its review is not approved, and must not look ready.
  const cutShort = ending.kind !== 'finished' && !proposal.review && failedChecks(proposal.checks).length === 0;
  const review = cutShort
    ? { verdict: null, summary: 'The work stopped before it was reviewed.', findings: [] }
    : proposal.review;
  worker.proposal = { ...proposal, review };
  return ending;
}

/** A maintainer's guidance or answer that no task has had the chance to act on, because all were done already. */
function owedGuidance({ decision }: Worker): string | null {
  const { record, plan } = decision;
  if (plan?.pending.length) return null;
  if (record.request?.guidance) return `A maintainer says:\n\n${record.request.guidance}`;
  return (
    record.question && `You asked this, and the latest comments on the issue answer it:\n\n${record.question.text}`
  );
}

/** Runs the checks and, if they pass and `feedback` is not null, the review. */
async function examine(
  { worker, worktree, tasks, fork }: Whole,
  head: string,
  feedback: string | null,
): Promise<Proposal> {
  const { crew, verifier } = worker;
  const checks = await verifier.verify(worktree, head, await worker.objects.treeOf(head));
  const proposal = { head, summary: '', checks, review: null, unfinished: [] };
  if (!worker.host.config.review || feedback === null || failedChecks(checks).length > 0) return proposal;

  await verifier.prepare(worktree, head);
  const diff = await diffText(crew, fork, head, worker.folder);
  const values = { issue: worker.thread, tasks: tasksText(tasks), checks: checksText(checks), diff, feedback };
  return { ...proposal, review: await review(crew, { prompt: 'review-implementation', values, worktree }) };
}

interface Fixed {
  head: string;
  reply: string;
  /** What the next round's agent should know about this one. */
  remark: string;
  ending: Ending | null;
}

async function fix(
  { worker, worktree, tasks, fork }: Whole,
  from: string,
  feedback: string,
  purpose: string,
): Promise<Fixed> {
  const { crew, verifier } = worker;
  crew.note(`Fixing, to ${purpose}`);
  await verifier.prepare(worktree, from);
  const toolchain = toolchainText(await verifier.toolchain(from), { isSetUp: true });
  const values = { issue: worker.thread, tasks: tasksText(tasks), base: fork, toolchain, feedback };
  const answer = await crew.ask({ role: 'fix', prompt: 'fix', values, worktree });

  const { tree, changed, trespass } = await harvest(worker, worktree, from);
  const head = changed ? await worker.objects.commit(tree, [from], `chore(#${worker.issue}): ${purpose}`) : from;
  worker.head = head;
  const fixed = { head, reply: answer.ok ? answer.report.summary : '', remark: trespass ?? '', ending: null };
  if (!answer.ok) {
    if (answer.fault === 'limit') return { ...fixed, ending: { kind: 'stopped', reason: answer.message, tasks: [] } };
    worker.host.report({ issue: worker.issue, kind: 'warning', text: `The agent failed: ${answer.message}` });
    return fixed;
  }
  const { outcome, summary } = answer.report;
  if (outcome === 'question') return { ...fixed, ending: { kind: 'question', text: summary } };
  if (outcome === 'stuck')
    return { ...fixed, ending: { kind: 'stopped', reason: `The agent is stuck: ${summary}`, tasks: [] } };
  return { ...fixed, remark: `The last round's notes:\n\n${summary}\n\n${fixed.remark}` };
}
