/** Reads the facts. The forge is always asked before git, so that git is never the older of the two. */
import { InputError } from '../core/errors.ts';
import { type Facts, liveHead, type Outline } from '../core/facts.ts';
import { currentGeneration } from '../core/generation.ts';
import { branchName, type Issue } from '../core/issue.ts';
import { LABELLED_STATES, label } from '../core/labels.ts';
import { EMPTY_RECORD, type IssueRecord, parseRecord, RECORD_FILE, recordRef } from '../core/record.ts';
import { baseBranch, type Reader } from './host.ts';
import { TaskReader } from './task-reader.ts';

export async function look(host: Reader, number: number, { fetch = true }: { fetch?: boolean } = {}): Promise<Facts> {
  const issue = await host.forge.issue(number);
  if (!issue) throw new InputError(`There is no issue ${number} in ${host.forge.repository.name}.`);
  if (fetch) await host.clone.fetch(baseBranch(host));
  return factsOf(host, issue);
}

/** `unsettled` is the open issues, and the closed ones that may still be owed their last label. */
export async function lookAtAll(host: Reader, scope: 'open' | 'unsettled' | 'all'): Promise<Facts[]> {
  const underWay = LABELLED_STATES.filter((state) => state !== 'completed');
  const withAnyLabel = underWay.map((state) => label(host.config.label_prefix, state).name);
  const issues = await host.forge.issues(({ open: 'none', unsettled: { withAnyLabel }, all: 'all' } as const)[scope]);
  await host.clone.fetch(baseBranch(host));

  const tasks = new TaskReader(host.clone.objects, host.config.tasks_dir);
  const records = await readRecords(
    host,
    issues.map((issue) => issue.number),
  );
  const facts: Facts[] = [];
  for (const issue of issues) facts.push(await assemble(host, issue, records, tasks));
  return facts;
}

/** The facts about an issue that is already read, by the refs that the clone has now. */
export async function factsOf(host: Reader, issue: Issue): Promise<Facts> {
  const tasks = new TaskReader(host.clone.objects, host.config.tasks_dir);
  return assemble(host, issue, await readRecords(host, [issue.number]), tasks);
}

export type StoredRecord = Pick<Outline, 'record' | 'recordProblem'>;

/** Those of these issues that have a record. */
export async function readRecords(
  { clone }: Pick<Reader, 'clone'>,
  issues: number[],
): Promise<Map<number, StoredRecord>> {
  const recorded = issues.filter((issue) => clone.refs.has(recordRef(issue)));
  const contents = await clone.objects.read(
    recorded.map((issue) => `${clone.refs.get(recordRef(issue))}:${RECORD_FILE}`),
  );
  return new Map(recorded.map((issue, index) => [issue, storedRecord(contents[index]?.toString() ?? '', issue)]));
}

function storedRecord(json: string, issue: number): StoredRecord {
  try {
    return { record: parseRecord(json, issue), recordProblem: null };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { record: EMPTY_RECORD, recordProblem: error.message };
  }
}

export function baseHead(host: Reader): string {
  const head = host.clone.head(baseBranch(host));
  if (head) return head;
  throw new InputError(`The base branch ${baseBranch(host)} does not exist in ${host.forge.repository.name}.`);
}

async function assemble(
  host: Reader,
  issue: Issue,
  records: Map<number, StoredRecord>,
  tasks: TaskReader,
): Promise<Facts> {
  const { number } = issue;
  const base = baseHead(host);
  const outline: Outline = {
    issue,
    ...(records.get(number) ?? { record: EMPTY_RECORD, recordProblem: null }),
    recordCommit: host.clone.refs.get(recordRef(number)) ?? null,
    base: { branch: baseBranch(host), head: base, planTree: (await tasks.folders(base)).get(number)?.tree ?? null },
    heads: {
      plan: host.clone.head(branchName('plan', number)),
      implementation: host.clone.head(branchName('implementation', number)),
    },
  };
  const record: IssueRecord = currentGeneration(outline, host.config).record;
  const planHead = liveHead(outline, record, 'plan');
  const proposed = planHead ? await tasks.proposed(number, planHead, base) : null;
  const accepted = outline.base.planTree
    ? await tasks.accepted(number, base, liveHead(outline, record, 'implementation'), record.done)
    : null;
  const empty = proposed?.pending.length === 0 && proposed.problems.length === 0;
  return { ...outline, proposed: empty ? null : proposed, accepted };
}
