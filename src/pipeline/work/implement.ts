import { readyTasks } from '../../core/plan.ts';
import type { Ending } from '../../core/result.ts';
import { catchUp } from './catch-up.ts';
import { finish } from './finish.ts';
import { hasCodeChanges } from './harvest.ts';
import { Schedule } from './schedule.ts';
import { addUnfinished, takeUnfinished } from './unfinished.ts';
import type { Worker } from './worker.ts';

/** Does every task that can be done, then verifies, reviews and fixes the whole. */
export async function implement(worker: Worker): Promise<Ending> {
  const live = worker.liveHead();
  const earlier = live ? await takeUnfinished(worker, live) : { head: await worker.freshStart(), work: new Map() };
  const start = await catchUp(worker, earlier.head);
  if ('conflicts' in start) {
    const reason = `The branch conflicts with ${worker.facts.base.branch} in ${start.conflicts.join(', ')}. Merge ${worker.facts.base.branch} into it.`;
    return { kind: 'stopped', reason, tasks: [] };
  }

  // Tasks that a person or another tool finished have no entry yet.
  const recorded = new Map(worker.done.map((task) => [task.id, task.summary]));
  worker.done = (worker.decision.plan?.done ?? []).map(({ id, title, dependsOn }) => {
    return { id, title, dependsOn, summary: recorded.get(id) ?? '' };
  });
  const schedule = new Schedule(worker, start.head, earlier.work);
  await schedule.run();
  if (schedule.pending.length > 0) return leaveUnfinished(worker, schedule);

  const onBase = (await worker.tasks.tasks(worker.facts.base.head, worker.issue)).tasks;
  const tasks = new Map([...onBase.map((task) => [task.id, task] as const), ...schedule.seen]);
  return finish(worker, schedule.head, [...tasks.values()]);
}

async function leaveUnfinished(worker: Worker, { head, pending, unfinished }: Schedule): Promise<Ending> {
  const { objects, facts } = worker;
  const tip = await addUnfinished(worker, head, unfinished);
  // Unless that only takes earlier unfinished work off the branch.
  if (!worker.liveHead() || !(await objects.isAncestor(tip, worker.liveHead() ?? tip))) worker.head = tip;

  const about = (kind: 'stuck' | 'question'): string[] =>
    unfinished
      .filter((entry) => entry.kind === kind)
      .map(({ task, text }) => `Task ${task.id}, ${task.title}: ${text}`);
  const stuck = about('stuck');
  const overBudget =
    readyTasks({ pending, awaited: worker.decision.plan?.awaited ?? [] }).length > 0 && worker.crew.overBudget();
  if (stuck.length === 0 && !overBudget) {
    // With no question either, what is left waits for another issue.
    return unfinished.length > 0 ? { kind: 'question', text: about('question').join('\n\n') } : { kind: 'finished' };
  }

  const shown = worker.head ?? worker.liveHead() ?? tip;
  if (await hasCodeChanges(worker, (await objects.mergeBase(facts.base.head, shown)) ?? facts.base.head, shown)) {
    const tree = await objects.treeOf(shown);
    const checks = await worker.crew.withWorktree((worktree) => worker.verifier.verify(worktree, shown, tree));
    worker.proposal = { head: shown, summary: '', checks, review: null, unfinished: pending.map((task) => task.id) };
  }
  const reason = [...(stuck.length > 0 ? stuck : [overBudget]), ...about('question')].join('\n\n');
  return { kind: 'stopped', reason, tasks: unfinished.map(({ task }) => task.id) };
}
