import { Interrupted, Outage } from '../../core/errors.ts';
import type { Ending } from '../../core/lifecycle/result.ts';
import { NO_TASKS, readyTasks } from '../../core/plan/plan.ts';
import { stopAtBaseline } from './baseline-gate.ts';
import { hasCodeChanges } from './collect-changes.ts';
import type { IssueContext } from './context.ts';
import { evaluate } from './evaluate.ts';
import { finish } from './finish.ts';
import { catchUp } from './merge-base-branch.ts';
import { type ResultBuilder, stopped } from './result-builder.ts';
import { Schedule } from './schedule.ts';
import { resumeSolving } from './solve.ts';
import { addUnfinished, isUnsolved, takeUnfinished, type Unfinished, wholeIssue } from './unfinished.ts';

/** Does every task that can be done, then verifies, reviews and fixes the whole. */
export async function implement(context: IssueContext, result: ResultBuilder): Promise<Ending> {
  const live = context.liveHead();
  const earlier = live
    ? await takeUnfinished(context, live)
    : { head: await context.freshStart(), work: new Map<string, string>() };
  const stop = await stopAtBaseline(context, earlier.head);
  if (stop) return stop;
  const solving = earlier.work.get(wholeIssue(context).id);
  if (solving) return resumeSolving(context, result, earlier.head, solving);
  // A person's merge stays, so the work below it cannot be taken off again.
  if (live && context.decision.plan === NO_TASKS && (await isUnsolved(context, live)))
    return resumeSolving(context, result, live, live);
  const start = await catchUp(context, earlier.head);
  result.withhold(start.withheld ?? []);
  if ('problem' in start) return stopped(`The branch conflicts with ${context.facts.base.branch}. ${start.problem}`);
  // Tasks that a person or another tool finished have no entry yet.
  const recorded = new Map(result.current.done.map((task) => [task.id, task]));
  const done = (context.decision.plan?.done ?? []).map(({ id, title, dependsOn }) => {
    return { summary: '', ...recorded.get(id), id, title, dependsOn };
  });
  result.update({ done });
  const schedule = new Schedule(context, result, start.head, earlier.work);
  try {
    await schedule.run();
  } catch (error) {
    if (error instanceof Outage || error instanceof Interrupted) await keepUnfinished(context, result, schedule);
    throw error;
  }
  return schedule.pending.length > 0
    ? leaveUnfinished(context, result, schedule)
    : finish(context, result, schedule.head, schedule.noTest);
}

/** Gives the head that the branch will have. */
async function keepUnfinished(
  context: IssueContext,
  result: ResultBuilder,
  { head, pending, unfinished, earlierWork }: Schedule,
): Promise<string> {
  const live = context.liveHead();
  const fresh = unfinished.filter(({ commit }) => commit);
  if (live && fresh.length === 0 && (await context.objects.isAncestor(head, live))) return live;
  const untouched = pending.filter(({ id }) => !unfinished.some(({ task }) => task.id === id));
  const tip = await addUnfinished(context, head, [
    ...fresh,
    ...untouched.map((task) => ({ task, commit: earlierWork.get(task.id) ?? null })),
  ]);
  result.update({ head: tip });
  return tip;
}

async function leaveUnfinished(context: IssueContext, result: ResultBuilder, schedule: Schedule): Promise<Ending> {
  const { pending, unfinished } = schedule;
  const head = await keepUnfinished(context, result, schedule);
  const about = (kind: Unfinished['kind']): string[] =>
    unfinished
      .filter((entry) => entry.kind === kind)
      .map(({ task, text }) => `Task ${task.id}, ${task.title}: ${text}`);
  const stuck = about('stuck');
  const ready = readyTasks({ pending, awaited: context.decision.plan?.awaited ?? [] });
  if (stuck.length === 0 && unfinished.length > 0) return { kind: 'question', text: about('question').join('\n\n') };
  // What is left waits for another issue.
  if (ready.length === 0) return { kind: 'finished' };

  if (await hasCodeChanges(context, await context.forkOf(head), head)) {
    const proposal = await context.agents.withWorktree((worktree) =>
      evaluate(context, worktree, head, { review: 'never' }),
    );
    result.update({ proposal });
  }
  if (stuck.length === 0) return { kind: 'unaffordable' };
  return {
    kind: 'stopped',
    reason: [...stuck, ...about('question')].join('\n\n'),
    tasks: unfinished.map(({ task }) => task.id),
  };
}
