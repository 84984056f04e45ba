import { issueOfPath, issueOfTask } from '../../core/task.ts';
import { deletion } from '../../workspace/objects.ts';
import type { Worker } from './worker.ts';

/**
 * Merges the base branch in when the remaining tasks need it: a person has changed the plan there, or a task relies on
 * another issue's code. Otherwise the branch is left as it is.
 */
export async function catchUp(worker: Worker, head: string): Promise<{ head: string } | { conflicts: string[] }> {
  const { objects, facts, folder, issue } = worker;
  const { base } = facts;
  const fork = await objects.mergeBase(base.head, head);
  if (!fork || fork === base.head) return { head };
  const pending = worker.decision.plan?.pending ?? [];
  const foreign = pending.some((task) => task.dependsOn.some((id) => issueOfTask(id) !== issue));
  if (!foreign && (await objects.changes(fork, base.head, [folder])).length === 0) return { head };

  const merged = await objects.merge(head, base.head);
  const conflicts = merged.conflicts.filter((path) => issueOfPath(path, worker.host.config.tasks_dir) !== issue);
  if (conflicts.length > 0) return { conflicts };
  // Among the task files, one that is done stays deleted, and of one that is not, the person's version counts.
  const onBase = await objects.list(base.head, merged.conflicts.length > 0 ? merged.conflicts : [folder]);
  const settled = merged.conflicts.map((path) => {
    const entry = pending.some((task) => task.path === path) && onBase.find((file) => file.path === path);
    return entry || deletion(path);
  });
  const tree = await objects.edit(merged.tree, settled);
  return {
    head: await objects.commit(tree, [head, base.head], `Merge ${base.branch} into the work on issue ${issue}`),
  };
}
