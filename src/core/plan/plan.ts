import { InputError } from '../errors.ts';
import { compareText } from '../text/text.ts';
import { decodeText } from '../text/text-file.ts';
import { issueOfTask, NO_FRONT_MATTER, parseTask, sectionOf, type Task, type TaskRef } from './task.ts';

export const MAX_TASKS = 200;

export interface TaskFile {
  path: string;
  /** The number of the folder that holds it, if that is one. */
  folder: number | null;
  bytes: Uint8Array;
}

/** Task files as they were read: those that parse, and what is wrong with the others. */
export interface TaskSet {
  tasks: Task[];
  problems: string[];
}

/** One issue's tasks, and how far they have come. */
export interface Plan {
  pending: Task[];
  done: TaskRef[];
  /** Tasks of other issues that this plan needs and that are not merged yet. */
  awaited: string[];
  /** A plan with problems cannot be worked on. */
  problems: string[];
}

/** What a plan's dependencies may name beside its own pending tasks. */
export interface OtherTasks {
  /** The other issues' tasks on the base branch. */
  others: Task[];
  /** Ids whose files the history deleted. */
  finished: Set<string>;
}

export function readTasks(files: TaskFile[]): TaskSet {
  const set: TaskSet = { tasks: [], problems: [] };
  for (const { path, folder, bytes } of files) {
    try {
      const task = parseTask(decodeText(bytes, path), path);
      if (folder === null || folder === task.issue) set.tasks.push(task);
      else set.problems.push(`${path}: issue is ${task.issue}, but the file is in the folder of issue ${folder}`);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      set.problems.push(error.message);
    }
  }
  set.tasks.sort(byId);
  return set;
}

/** No file in the folder even tries to be a task, so the repository probably uses it for something else. */
export function isForeignFolder({ tasks, problems }: TaskSet): boolean {
  const isForeign = (problem: string): boolean =>
    problem.endsWith(NO_FRONT_MATTER) || problem.endsWith('issue is missing');
  return tasks.length === 0 && problems.every(isForeign);
}

export function byId(a: TaskRef, b: TaskRef): number {
  const padded = (id: string): string => id.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(20, '0'));
  return compareText(padded(a.id), padded(b.id));
}

/** Dependencies that only the history can explain. */
export function absentDependencies(tasks: Task[], others: Task[]): string[] {
  const present = new Set([...tasks, ...others].map((task) => task.id));
  return tasks.flatMap((task) => task.dependsOn).filter((id) => !present.has(id));
}

export function checkPlan({ tasks, problems }: TaskSet, { others, finished }: OtherTasks, done: TaskRef[] = []): Plan {
  const elsewhere = new Set(others.map((task) => task.id));
  const awaited = [...new Set(tasks.flatMap((task) => task.dependsOn).filter((id) => elsewhere.has(id)))];
  // A file that does not parse hides its id, so complaints about the graph would only mislead.
  if (problems.length > 0) return { pending: tasks, done, awaited, problems };
  if (tasks.length > MAX_TASKS) {
    const problem = `the plan has ${tasks.length} tasks, and the limit is ${MAX_TASKS}. Split the issue`;
    return { pending: tasks, done, awaited, problems: [problem] };
  }
  const unknown = new Set(absentDependencies(tasks, others).filter((id) => !finished.has(id)));
  const graphProblems = [...duplicateIds(tasks), ...unknownDependencies(tasks, unknown), ...cycles(tasks, others)];
  return { pending: tasks, done, awaited, problems: graphProblems };
}

/** We ask more of a plan that an agent wrote than of one that a person commits. */
export function missingSections(tasks: Task[]): string[] {
  return tasks.flatMap((task) =>
    ['Description', 'Acceptance Criteria']
      .filter((heading) => !sectionOf(task, heading))
      .map((heading) => `${task.path}: the section "## ${heading}" is missing or empty`),
  );
}

export function readyTasks({ pending, awaited }: Pick<Plan, 'pending' | 'awaited'>): Task[] {
  const open = new Set([...pending.map((task) => task.id), ...awaited]);
  return pending.filter((task) => !task.dependsOn.some((id) => open.has(id)));
}

function duplicateIds(tasks: Task[]): string[] {
  return tasks.flatMap((task) => {
    const first = tasks.find((other) => other.id === task.id);
    return first === task ? [] : [`${task.path}: id ${task.id} is also the id of ${first?.path}`];
  });
}

function unknownDependencies(tasks: Task[], unknown: Set<string>): string[] {
  const range = [...new Set([tasks[0]?.id, tasks.at(-1)?.id])].join(' to ');
  return tasks.flatMap((task) =>
    task.dependsOn
      .filter((id) => unknown.has(id))
      .map((id) => {
        const place =
          issueOfTask(id) === task.issue
            ? `in this plan (${range})`
            : `in an accepted plan of issue ${issueOfTask(id)}`;
        return `${task.path}: depends_on names ${id}, which is not ${place}`;
      }),
  );
}

function cycles(tasks: Task[], others: Task[]): string[] {
  const all = new Map([...others, ...tasks].map((task) => [task.id, task]));
  for (const task of tasks) {
    const loop = loopFrom(task.id, (id) => all.get(id)?.dependsOn ?? []);
    if (loop) return [`${task.path}: depends_on makes a cycle: ${loop.join(' → ')}`];
  }
  // An issue's tasks are merged together, so two issues that need each other would wait for ever.
  const needs = (issue: number): number[] =>
    [...all.values()]
      .filter((task) => task.issue === issue)
      .flatMap((task) => task.dependsOn.filter((id) => all.has(id)).map(issueOfTask))
      .filter((other) => other !== issue);
  const loop = tasks[0] && loopFrom(tasks[0].issue, needs);
  if (!loop) return [];
  const culprit = tasks.find((task) => task.dependsOn.some((id) => issueOfTask(id) === loop[1]));
  return [`${culprit?.path}: depends_on makes a cycle of issues that wait for each other: ${loop.join(' → ')}`];
}

/** The shortest way from `start` back to itself. */
function loopFrom<T>(start: T, next: (node: T) => T[]): T[] | null {
  const ways = new Map<T, T[]>([[start, [start]]]);
  for (const [node, way] of ways) {
    for (const target of next(node)) {
      if (target === start) return [...way, start];
      if (!ways.has(target)) ways.set(target, [...way, target]);
    }
  }
  return null;
}

/** What stands in for the plan of an issue that was solved without one. */
export const NO_TASKS: Plan = { pending: [], done: [], awaited: [], problems: [] };
