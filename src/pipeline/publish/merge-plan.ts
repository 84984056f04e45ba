/** Auto-work's merge of a plan. */

import { setTimeout as sleep } from 'node:timers/promises';
import { backoffMs } from '../../core/backoff.ts';
import type { Ci, Pull } from '../../core/issue/issue.ts';
import { isOurs } from '../../core/issue/marker.ts';
import type { Facts } from '../../core/lifecycle/facts.ts';
import { type PublishStep, UNREADABLE_CI } from '../../core/lifecycle/lifecycle.ts';
import { outsidePlan } from '../../core/plan/change-rules.ts';
import type { MergeResult } from '../../forge/forge.ts';
import type { WriteContext } from '../host.ts';
import { factsOf } from '../read/facts.ts';
import { effectOfMerging } from './inspect.ts';
import { withPull } from './propose.ts';
import { changeRecord } from './record.ts';

/** How long a new pull request may wait for a required check that has not started, before people are told. */
const PATIENCE_MS = 60 * 60_000;
const CI_START_MS = 60_000;
const WAITS_FOR_CI_MS = [1, 2, 3, 4].map((count) => backoffMs(count, 1000));

export async function mergePlan(
  host: WriteContext,
  facts: Facts,
  { pull, refusal }: Extract<PublishStep, { kind: 'merge-plan' }>,
): Promise<Facts> {
  const issue = facts.issue.number;
  const obstacle = await obstacleToMerging(host, facts, pull);
  const ci = obstacle ? pull.ci : await currentCi(host, facts, pull);
  const result: MergeResult = obstacle
    ? { merged: false, reason: obstacle }
    : (heldByCi(ci) ?? (await merge(host, pull)));
  if (result.merged) {
    host.report({ issue, kind: 'note', text: `Merged the plan, #${pull.number}` });
    return afterMerge(host, facts, pull);
  }
  const temporary = isTemporary(result, { ...pull, ci }, facts.now);
  if (temporary) host.report({ issue, kind: 'note', text: `Waiting to merge #${pull.number}: ${result.reason}` });
  // Without a recorded refusal the merge stays due, and the next event or sweep tries again.
  const mergeRefusal = temporary ? null : { head: pull.head, reason: result.reason };
  if ((mergeRefusal?.reason ?? null) === refusal) return facts;
  return changeRecord(host, facts, ({ record }) => ({ ...record, mergeRefusal }));
}

export async function afterMerge(host: WriteContext, { issue }: Facts, pull: Pull): Promise<Facts> {
  await host.clone.fetch();
  // The merge comes after all that we have read, even if our clock is behind the forge's.
  const times = issue.events.map((event) => Date.parse('at' in event ? event.at : event.createdAt) + 1);
  const closedAt = new Date(times.reduce((a, b) => Math.max(a, b), Date.now())).toISOString();
  return factsOf(host, withPull(issue, { ...pull, state: 'merged', draft: false, closedAt }));
}

/** CI starts a moment after the pull request opens, so silence is not yet a sign that there is none. */
async function currentCi(host: WriteContext, facts: Facts, pull: Pull): Promise<Ci> {
  const read = async (): Promise<Ci> => (await host.forge.pull(pull.number))?.ci ?? pull.ci;
  const isSilent = ({ state, unreadable }: Ci): boolean => state === 'none' && !unreadable;
  let ci = await read();
  const isNew = Date.parse(facts.now) - Date.parse(pull.createdAt) < CI_START_MS;
  if (!isSilent(ci) || !isNew || !host.forge.capabilities.workflows || !(await hasPullWorkflow(host, facts))) return ci;
  for (const ms of WAITS_FOR_CI_MS) {
    await sleep(ms);
    ci = await read();
    if (!isSilent(ci)) break;
  }
  return ci;
}

async function hasPullWorkflow({ clone }: WriteContext, { base }: Facts): Promise<boolean> {
  const entries = await clone.objects.list(base.head, ['.github/workflows/']);
  const theirs = entries.filter(({ type, path }) => type === 'blob' && !/\/pullwright[^/]*$/.test(path));
  return (await clone.objects.read(theirs.map(({ id }) => id))).some((text) => text?.includes('pull_request'));
}

/** Also where no rule requires the checks: a red plan would turn the base branch red. */
function heldByCi({ state, unreadable }: Ci): MergeResult | null {
  if (unreadable) return { merged: false, reason: UNREADABLE_CI };
  if (state === 'failed') return { merged: false, reason: 'its CI fails' };
  return state === 'pending' ? { merged: false, reason: 'its CI is still running', blocker: 'checks' } : null;
}

/** Where conversations must be resolved, our own review's threads are, unless a person has written in them. */
async function merge({ forge }: WriteContext, { number, head }: Pull): Promise<MergeResult> {
  const result = await forge.merge(number, head);
  if (result.merged || result.blocker !== 'threads') return result;
  const threads = (await forge.pull(number))?.threads ?? [];
  const ours = threads.filter(({ resolved, comments }) => !resolved && comments.every((comment) => isOurs(comment)));
  for (const { comments } of ours) await forge.resolveThread(number, comments[0]?.id ?? 0);
  return ours.length > 0 ? forge.merge(number, head) : result;
}

function isTemporary({ blocker }: Extract<MergeResult, { merged: false }>, pull: Pull, now: string): boolean {
  const isNew = Date.parse(now) - Date.parse(pull.createdAt) < PATIENCE_MS;
  if (blocker === 'mergeability') return isNew;
  return blocker === 'checks' && (pull.ci.state === 'pending' || (isNew && pull.ci.state !== 'awaiting-approval'));
}

/** People can push to the plan's branch and change its base. We merge only plans, and only into the base branch. */
async function obstacleToMerging(host: WriteContext, facts: Facts, pull: Pull): Promise<string | null> {
  if (pull.baseBranch !== facts.base.branch) return `it is not for ${facts.base.branch}`;
  const code = outsidePlan(await effectOfMerging(host, facts, pull.head), facts.issue.number, host.config);
  return code.length > 0 ? `it changes more than task files (${code.slice(0, 10).join(', ')})` : null;
}
