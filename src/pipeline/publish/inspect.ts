import type { Phase } from '../../core/issue/issue.ts';
import type { Facts } from '../../core/lifecycle/facts.ts';
import { forbiddenChanges, outsidePlan } from '../../core/plan/change-rules.ts';
import type { Entry } from '../../workspace/objects.ts';
import type { ReadContext } from '../host.ts';

/** The paths that publishing `head` would change although this phase may not. */
export async function forbiddenPaths(host: ReadContext, facts: Facts, phase: Phase, head: string): Promise<string[]> {
  const { objects } = host.clone;
  const published = facts.heads[phase];
  const offend = (changes: Entry[]): string[] =>
    (phase === 'plan' ? outsidePlan : forbiddenChanges)(changes, facts.issue.number, host.config);

  const inNewCommits = await objects.changesIn(head, [facts.base.head, ...(published ? [published] : [])]);
  // Each commit can be innocent and the whole not, as when a merge picks an old version of a protected file.
  let onMerge = await effectOfMerging(host, facts, head);
  if (published && offend(onMerge).length > 0) {
    const byPeople = await effectOfMerging(host, facts, published);
    onMerge = onMerge.filter((change) => !byPeople.some(({ path, id }) => path === change.path && id === change.id));
  }
  return [...new Set(offend([...inNewCommits, ...onMerge]))];
}

/** What merging `head` would change on the base branch. */
export async function effectOfMerging({ clone }: ReadContext, { base }: Facts, head: string): Promise<Entry[]> {
  const { objects } = clone;
  return objects.changes(
    base.head,
    (await objects.isAncestor(base.head, head)) ? head : (await objects.merge(base.head, head)).tree,
  );
}
