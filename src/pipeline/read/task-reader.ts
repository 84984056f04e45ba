import type { DoneTask } from '../../core/issue/record.ts';
import { memoize } from '../../core/memoize.ts';
import { absentDependencies, byId, checkPlan, type Plan, readTasks, type TaskSet } from '../../core/plan/plan.ts';
import { issueOfPath, issueOfTask, type Task, type TaskRef } from '../../core/plan/task.ts';
import { isMarkdownName, MAX_TEXT_FILE_BYTES, tooLarge } from '../../core/text/text-file.ts';
import type { Entry, Objects } from '../../workspace/objects.ts';
import type { ReadContext } from '../host.ts';

/** One issue's task folder in some commit. */
interface Folder {
  tree: string;
  files: Entry[];
}

/** Reads plans out of git. What it has read once it remembers: commits and blobs never change. */
export class TaskReader {
  private readonly objects: Objects;
  private readonly tasksDir: string;
  private readonly listings = new Map<string, Promise<Map<number, Folder>>>();
  private readonly blobs = new Map<string, TaskSet>();
  private readonly wholeSets = new Map<string, Promise<TaskSet>>();

  constructor(objects: Objects, tasksDir: string) {
    this.objects = objects;
    this.tasksDir = tasksDir;
  }

  static of({ clone, config }: Pick<ReadContext, 'clone' | 'config'>): TaskReader {
    return new TaskReader(clone.objects, config.tasks_dir);
  }

  /** The folder of every issue that has task files in this commit or tree. */
  folders(tree: string): Promise<Map<number, Folder>> {
    return memoize(this.listings, tree, async () => {
      const entries = await this.objects.list(tree, [`${this.tasksDir}/`]);
      const trees = new Map(entries.map((entry) => [entry.path, entry.id]));
      const folders = new Map<number, Folder>();
      for (const entry of entries.filter(({ type, path }) => type === 'blob' && this.isTaskFile(path))) {
        const issue = issueOfPath(entry.path, this.tasksDir) ?? 0;
        const folder = folders.get(issue) ?? { tree: trees.get(`${this.tasksDir}/${issue}`) ?? '', files: [] };
        folder.files.push(entry);
        folders.set(issue, folder);
      }
      return folders;
    });
  }

  async tasks(tree: string, issue: number): Promise<TaskSet> {
    return this.parse(await this.files(tree, issue));
  }

  /** A new plan in `tree`. It may rely on other issues' tasks on the base branch, merged or not. */
  async proposed(issue: number, tree: string, base: string): Promise<Plan> {
    const set = await this.tasks(tree, issue);
    const others = await this.others(base, issue);
    const foreign = absentDependencies(set.tasks, others).filter((id) => issueOfTask(id) !== issue);
    return checkPlan(set, { others, finished: await this.deleted(foreign, [base]) });
  }

  /**
   * The plan on the base branch, as far as `branch` has got with it. A file that the branch deleted is done. A file
   * that a person has since added, changed or removed on the base branch counts as it is there.
   */
  async accepted(issue: number, base: string, branch: string | null, recorded: DoneTask[]): Promise<Plan> {
    const fork = branch ? ((await this.objects.mergeBase(base, branch)) ?? base) : base;
    const [atFork, onBase, onBranch] = await Promise.all([
      this.files(fork, issue),
      this.files(base, issue),
      this.files(branch ?? base, issue),
    ]);
    const has = (files: Entry[], { path }: Entry): boolean => files.some((file) => file.path === path);
    const deleted = atFork.filter((file) => !has(onBranch, file));
    const changedOnBase = onBase.filter((file) => !atFork.some(({ path, id }) => path === file.path && id === file.id));
    const set = await this.parse([
      ...changedOnBase.filter((file) => !has(deleted, file)),
      ...onBranch.filter((file) => !has(changedOnBase, file) && (has(onBase, file) || !has(atFork, file))),
    ]);

    const finished: TaskRef[] = [...(await this.parse(deleted)).tasks, ...recorded];
    const done = new Map(finished.map((task) => [task.id, task]));
    for (const { id } of set.tasks) done.delete(id);
    const others = await this.others(base, issue);
    const absent = absentDependencies(set.tasks, others).filter((id) => !done.has(id));
    const history = await this.deleted(absent, branch ? [base, branch] : [base]);
    return checkPlan(set, { others, finished: new Set([...done.keys(), ...history]) }, [...done.values()]);
  }

  /** Which of these tasks had a file that the history of these commits deleted. */
  async deleted(ids: string[], commits: string[]): Promise<Set<string>> {
    const finished = new Set<string>();
    for (const issue of new Set(ids.map(issueOfTask))) {
      const files = await this.objects.deletedFiles(commits, `${this.tasksDir}/${issue}`);
      const { tasks } = await this.parse(files.filter(({ path }) => this.isTaskFile(path)));
      for (const { id } of tasks) if (ids.includes(id)) finished.add(id);
    }
    return finished;
  }

  private async files(tree: string, issue: number): Promise<Entry[]> {
    return (await this.folders(tree)).get(issue)?.files ?? [];
  }

  private async others(base: string, issue: number): Promise<Task[]> {
    const all = await memoize(this.wholeSets, base, async () =>
      this.parse([...(await this.folders(base)).values()].flatMap((folder) => folder.files)),
    );
    return all.tasks.filter((task) => task.issue !== issue);
  }

  private async parse(files: Entry[]): Promise<TaskSet> {
    const key = ({ id, path }: Entry): string => `${id} ${path}`;
    const unread = files.filter((file) => !this.blobs.has(key(file)));
    const small = (await this.objects.withSizes(unread)).filter(({ size }) => size <= MAX_TEXT_FILE_BYTES);
    const contents = await this.objects.read(small.map((file) => file.id));
    for (const file of unread) this.blobs.set(key(file), { tasks: [], problems: [tooLarge(file.path)] });
    for (const [index, file] of small.entries()) {
      const folder = issueOfPath(file.path, this.tasksDir);
      this.blobs.set(key(file), readTasks([{ path: file.path, folder, bytes: contents[index] ?? new Uint8Array() }]));
    }
    const sets = files.flatMap((file) => this.blobs.get(key(file)) ?? []);
    return { tasks: sets.flatMap((set) => set.tasks).sort(byId), problems: sets.flatMap((set) => set.problems) };
  }

  private isTaskFile(path: string): boolean {
    const name = path.slice(this.tasksDir.length + 1).split('/');
    return issueOfPath(path, this.tasksDir) !== null && name.length === 2 && isMarkdownName(name[1] ?? '');
  }
}
