/** Reads the facts. The forge is read before git, so the refs are never older than the pull requests. */

import { InputError } from '../../core/errors.ts';
import { branchName, type Issue, type Pull, parseBranchName, pullAsIssue } from '../../core/issue/issue.ts';
import { LABELLED_STATES, label } from '../../core/issue/labels.ts';
import { recordRef } from '../../core/issue/record.ts';
import { type BasicFacts, type Facts, findOpenPull, liveHead } from '../../core/lifecycle/facts.ts';
import { currentGeneration } from '../../core/lifecycle/generation.ts';
import { isUnstarted } from '../../core/lifecycle/holds.ts';
import { baseBranch, type ReadContext } from '../host.ts';
import { withPrerequisites } from './prerequisites.ts';
import { type Records, readRecords } from './records.ts';
import { TaskReader } from './task-reader.ts';

export class NoSuchIssue extends InputError {}

/** The number may be a pull request's: that gives its issue's facts or, if it has no issue, facts of its own. */
export async function loadFacts(host: ReadContext, number: number): Promise<Facts> {
  const issue = (await host.forge.issue(number)) ?? (await issueOfPull(host, number));
  if (!issue) throw new NoSuchIssue(`There is no issue ${number} in ${host.forge.repository.name}.`);
  await host.clone.fetch(baseBranch(host), ...branchesOf([issue]));
  return factsOf(host, issue);
}

/**
 * `unsettled` is the open issues, the closed ones that may still be owed their last label, and, for a host that must
 * find them by itself, people's recent pull requests. `early` is what `readUnsettled` gave before the last fetch.
 */
export async function loadAllFacts(
  host: ReadContext,
  scope: 'open' | 'unsettled' | 'all',
  early?: Issue[],
): Promise<Facts[]> {
  const { forge, config } = host;
  const read = (): Promise<Issue[]> =>
    scope === 'unsettled' ? readUnsettled(forge, config.label_prefix) : forge.issues(scope === 'open' ? 'none' : 'all');
  const issues = early ?? (await read());
  const needsPulls = scope === 'unsettled' && (!config.attended || config.review === 'all');
  if (needsPulls) issues.push(...(await forge.recentPulls()).filter((pull) => !issueNumberOf(pull)).map(pullAsIssue));
  if (!early || needsPulls || baseBranch(host) !== forge.repository.defaultBranch)
    await host.clone.fetch(baseBranch(host), ...branchesOf(issues));
  const all = await withOpenPulls(host, await assembleAll(host, issues));
  return withPrerequisites(host, all, (other) => assembleOne(host, other));
}

export function readUnsettled(forge: ReadContext['forge'], labelPrefix: string): Promise<Issue[]> {
  const underWay = LABELLED_STATES.filter((state) => state !== 'completed');
  return forge.issues({ withAnyLabel: underWay.map((state) => label(labelPrefix, state).name) });
}

/** The facts about an issue that is already read, by the refs that the clone has now. */
export async function factsOf(host: ReadContext, issue: Issue): Promise<Facts> {
  const own = await assembleOne(host, issue);
  const [facts = own] = await withPrerequisites(host, await withOpenPulls(host, [own]), (other) =>
    assembleOne(host, other),
  );
  return facts;
}

async function withOpenPulls({ forge, clone, config }: ReadContext, all: Facts[]): Promise<Facts[]> {
  if (config.limits.open_pulls === undefined || !all.some(isUnstarted)) return all;
  // People may name their own branches as we do.
  const numbers = (await forge.openBranches()).flatMap(({ branch }) => parseBranchName(branch)?.issue ?? []);
  const openPulls = numbers.filter((number) => clone.refs.has(recordRef(number))).length;
  return all.map((facts) => ({ ...facts, openPulls }));
}

async function assembleOne(host: ReadContext, issue: Issue): Promise<Facts> {
  const records = await readRecords(host.clone, [issue.number]);
  return assemble(host, issue, records, TaskReader.of(host));
}

export function baseHead(host: ReadContext): string {
  const head = host.clone.head(baseBranch(host));
  if (head) return head;
  throw new InputError(`The base branch ${baseBranch(host)} does not exist in ${host.forge.repository.name}.`);
}

function issueNumberOf(pull: Pull): number | undefined {
  return pull.fromFork ? undefined : parseBranchName(pull.branch)?.issue;
}

async function issueOfPull({ forge }: ReadContext, number: number): Promise<Issue | null> {
  const pull = await forge.pull(number);
  if (!pull) return null;
  const owner = issueNumberOf(pull);
  return (owner && (await forge.issue(owner))) || pullAsIssue(pull);
}

function branchesOf(issues: Issue[]): string[] {
  const pulls = issues.flatMap((issue) => (issue.standalone ? issue.pulls : []));
  return pulls.flatMap((pull) => (pull.fromFork ? [pull.baseBranch] : [pull.baseBranch, pull.branch]));
}

async function assembleAll(host: ReadContext, issues: Issue[]): Promise<Facts[]> {
  const tasks = TaskReader.of(host);
  const records = await readRecords(
    host.clone,
    issues.map((issue) => issue.number),
  );
  const facts: Facts[] = [];
  for (const issue of issues) facts.push(await assemble(host, issue, records, tasks));
  return facts;
}

async function assemble(host: ReadContext, issue: Issue, records: Records, tasks: TaskReader): Promise<Facts> {
  const { clone } = host;
  const { number } = issue;
  const base = baseHead(host);
  const own = issue.standalone && issue.pulls[0];
  const outline: BasicFacts = {
    issue,
    ...records.of(number),
    recordCommit: clone.refs.get(recordRef(number)) ?? null,
    base: { branch: baseBranch(host), head: base, planTree: (await tasks.folders(base)).get(number)?.tree ?? null },
    heads: own
      ? { plan: null, implementation: (!own.fromFork && issue.open && clone.head(own.branch)) || own.head }
      : {
          plan: clone.head(branchName('plan', number)),
          implementation: clone.head(branchName('implementation', number)),
        },
  };
  const facts: Facts = {
    ...outline,
    proposed: null,
    accepted: null,
    conflicts: [],
    now: records.now,
    spentToday: records.spentToday,
  };
  if (own) return facts;

  const { record } = currentGeneration(outline, host.config);
  const [planHead, workHead] = [liveHead(outline, record, 'plan'), liveHead(outline, record, 'implementation')];
  const proposed = planHead ? await tasks.proposed(number, planHead, base) : null;
  const mergeable = workHead && findOpenPull(issue, 'implementation')?.baseBranch === outline.base.branch;
  const fork = mergeable && (await clone.objects.mergeBase(base, workHead));
  return {
    ...facts,
    proposed: proposed && proposed.pending.length + proposed.problems.length > 0 ? proposed : null,
    accepted: outline.base.planTree ? await tasks.accepted(number, base, workHead, record.done) : null,
    conflicts: fork && fork !== base ? (await clone.objects.merge(workHead, base)).conflicts : [],
  };
}
