import { Interrupted, Outage } from '../../core/errors.ts';
import { proposalOf, type Review } from '../../core/evidence/evidence.ts';
import { findOpenPull } from '../../core/lifecycle/facts.ts';
import type { Ending } from '../../core/lifecycle/result.ts';
import { maySolve } from '../../core/lifecycle/situation.ts';
import type { Worktree } from '../../workspace/worktree.ts';
import { type Judgement, runAttempts } from './attempts.ts';
import { stopAtBaseline } from './baseline-gate.ts';
import { withLastAttempt } from './code-change.ts';
import type { IssueContext } from './context.ts';
import { type Draft, inspectPlan, invalidPlanText, judgeDraft, planValues, taskFilesText } from './plan-draft.ts';
import { planTree, reviewPlan } from './plan-review.ts';
import { earlierRoundText, requestedChangesText, section } from './prompts.ts';
import { type ResultBuilder, stopped } from './result-builder.ts';
import { solve } from './solve.ts';

/** Has the plan written, validated, reviewed and revised. */
export async function plan(context: IssueContext, result: ResultBuilder): Promise<Ending> {
  const { config } = context.host;
  const stop = await stopAtBaseline(context, context.facts.base.head);
  if (stop) return stop;
  const solved = maySolve(context.facts, context.decision.record, config) ? await solve(context, result) : null;
  if (solved && 'kind' in solved) return solved;
  return context.agents.withWorktree(async (worktree) => {
    const first = solved ?? (await writeFirst(context, result, worktree));
    if ('kind' in first) return first;

    let draft = first;
    let verdict: Review | null = null;
    try {
      if (config.review) verdict = await reviewPlan(context, worktree, draft, '');
      for (let round = 0; round < config.limits.fix_rounds && verdict?.verdict === 'REQUEST_CHANGES'; round++) {
        const request = `Your plan is in \`${context.folder}/\`. Revise it where the reviewer is right, and say why where not. Summarise the whole plan again.`;
        const revised = await write(
          context,
          result,
          worktree,
          draft.tree,
          `${await taskFilesText(context, draft)}\n\n${section('Revise your plan', request, requestedChangesText(verdict))}`,
        );
        if ('kind' in revised && revised.kind === 'question') {
          await keepDraft(context, result, draft.tree);
          return revised;
        }
        // A disputed plan is worth more to the maintainer than none.
        if ('kind' in revised) break;
        draft = revised;
        verdict = await reviewPlan(context, worktree, draft, earlierRoundText(verdict, draft.summary));
      }
    } catch (error) {
      if (error instanceof Outage || error instanceof Interrupted) await keepDraft(context, result, draft.tree);
      throw error;
    }

    const head = await commit(context, draft.tree);
    const notes = context.agents.shortfalls();
    result.update({ head, proposal: proposalOf(head, { summary: draft.summary, review: verdict, notes }) });
    return { kind: 'finished' };
  });
}

async function writeFirst(context: IssueContext, result: ResultBuilder, worktree: Worktree): Promise<Draft | Ending> {
  const tree = await planTree(context, context.liveHead());
  const { tasks } = await context.tasks.tasks(tree, context.issue);
  const earlier = (await context.tasks.folders(tree)).has(context.issue);
  const note =
    earlier &&
    `An earlier plan is in \`${context.folder}/\`. Keep, revise or replace it, as the code and the latest comments ask.`;
  const review = earlier && context.decision.record.proposals.plan?.review;
  const request = [
    section('The earlier plan', note, review && review.verdict === 'REQUEST_CHANGES' && requestedChangesText(review)),
    await taskFilesText(context, { tree, tasks }),
    section('What a maintainer asks for', context.decision.record.request?.guidance),
  ];
  return write(context, result, worktree, tree, request.filter(Boolean).join('\n\n'));
}

/** The next planner starts from it. Not under an open pull request, which shows only what has been through review. */
async function keepDraft(context: IssueContext, result: ResultBuilder, tree: string): Promise<void> {
  if (!findOpenPull(context.facts.issue, 'plan')) result.update({ head: await commit(context, tree) });
}

async function write(
  context: IssueContext,
  result: ResultBuilder,
  worktree: Worktree,
  from: string,
  request: string,
): Promise<Draft | Ending> {
  const { agents, facts, folder } = context;
  const values = await planValues(context, facts.base.head);
  agents.note('Planning');
  const ended = await runAttempts(agents, {
    request: { role: 'plan', prompt: 'plan', worktree },
    start: { tree: from, changed: false },
    values: withLastAttempt({ ...values, feedback: request }),
    prepare: (tree) => context.verifier.prepare(worktree, facts.base.head, tree),
    collect: async () => ({ ...(await inspectPlan(context, await worktree.snapshot(folder))), changed: true }),
    async judge({ tree, tasks, problems }, { outcome, summary }): Promise<Judgement<Draft | Ending>> {
      if (outcome === 'no-change') return { value: { kind: 'no-change', text: summary } };
      return problems.length > 0
        ? { problem: invalidPlanText(problems) }
        : judgeDraft(context, from, { tree, tasks, summary });
    },
  });
  if (ended.kind === 'done') return ended.value;
  if (ended.kind === 'question') return { kind: 'question', text: ended.text };
  if (ended.kind !== 'limit')
    return stopped(`The agent could not write a plan${ended.kind === 'stuck' ? ':' : '.'} ${ended.text}`);
  await keepDraft(context, result, ended.work.tree);
  return stopped(ended.text);
}

async function commit(context: IssueContext, tree: string): Promise<string> {
  const { objects, facts, folder } = context;
  // An open pull request keeps its history, and whatever else a person has put on its branch.
  const parent = (findOpenPull(facts.issue, 'plan') && facts.heads.plan) || (await context.freshStart());
  const changes = await objects.changes(parent, tree, [folder]);
  if (changes.length === 0) return parent;
  return context.commit(parent === facts.base.head ? tree : await objects.edit(parent, changes), [parent], {
    kind: 'plan',
    subject: facts.issue.title,
  });
}
