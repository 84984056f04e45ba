import { LRUCache } from 'lru-cache';
import { fieldsOf, type Git, type GitOptions } from './git.ts';
import { isId, ObjectStore } from './object-store.ts';
import { compareTrees, type Entry, editTree, type ListedEntry, type Listings, listTree } from './trees.ts';

export { deletion, type Entry, type ListedEntry } from './trees.ts';

export interface Commit {
  id: string;
  tree: string;
  parents: string[];
  /** `Name <address>`. */
  author: string;
  ours: boolean;
  message: string;
}

/** The committer of all that we make. Whoever amends or rebases such a commit becomes its committer, and it is theirs. */
export const OUR_IDENTITY = 'Pullwright <bot@pullwright.invalid>';
/** GitHub makes itself the committer of what it signs, so those commits of ours say it in a trailer. */
export const OUR_TRAILER = 'Generated-by: Pullwright';
const MAX_CACHED_BYTES = 8 * 1024 * 1024;
const MAX_LISTED_ENTRIES = 1_000_000;
const MAX_CACHED_CHANGES = 20_000;
/** How many first parents we follow ourselves before we ask git about two commits. */
const NEAR = 16;

/** Reads and builds trees and commits by their ids. Nothing here needs a worktree or moves a ref. */
export class Objects {
  private readonly git: Git;
  private readonly store: ObjectStore;
  private readonly answers = new LRUCache<string, Buffer>({
    maxSize: MAX_CACHED_BYTES,
    sizeCalculation: (answer, key) => answer.length + key.length + 200,
  });
  private readonly listings: Listings = new LRUCache({
    maxSize: MAX_LISTED_ENTRIES,
    sizeCalculation: (entries) => entries.length + 1,
  });
  private readonly commitChanges = new LRUCache<string, Entry[]>({
    maxSize: MAX_CACHED_CHANGES,
    sizeCalculation: (entries) => entries.length + 1,
  });

  /** `dir` is the `objects` folder, given only for a repository that is ours. */
  constructor(git: Git, dir?: string) {
    this.git = git;
    this.store = new ObjectStore(git, dir);
  }

  /** The files and folders below these paths; with none, all of them. */
  list(tree: string, paths: string[] = []): Promise<Readonly<ListedEntry>[]> {
    return listTree(this.store, tree, paths, this.listings);
  }

  /** These files, each with its size in bytes. */
  async withSizes<T extends Entry>(files: T[]): Promise<(T & { size: number })[]> {
    const blobs = await this.store.read(
      files.map(({ id }) => id),
      'info',
    );
    return files.map((file, index) => ({ ...file, size: blobs[index]?.size ?? 0 }));
  }

  /** The content of blobs named by id or as `commit:path`; null for one that is not there. */
  async read(names: string[]): Promise<(Buffer | null)[]> {
    return (await this.store.read(names)).map((object) => (object?.type === 'blob' ? object.content : null));
  }

  async file(path: string, content: string): Promise<Entry> {
    return { path, mode: '100644', id: await this.store.write('blob', Buffer.from(content)) };
  }

  async treeOf(commit: string): Promise<string> {
    return (await this.store.get(commit, 'tree')).id;
  }

  /** When each commit was made, in milliseconds; null for what is no commit. */
  async commitTimes(ids: string[]): Promise<(number | null)[]> {
    return (await this.store.read(ids)).map((object) => {
      const [, seconds] = /^committer .*> (\d+) /m.exec(object?.type === 'commit' ? headerOf(object) : '') ?? [];
      return seconds ? Number(seconds) * 1000 : null;
    });
  }

  /** A tree of files that are all at its top. */
  flatTree(entries: Entry[]): Promise<string> {
    return editTree(this.store, undefined, entries);
  }

  /** The tree with these entries put in or, for deletions, taken out. */
  edit(tree: string, entries: Entry[]): Promise<string> {
    return entries.length === 0 ? this.treeOf(tree) : editTree(this.store, tree, entries);
  }

  /** `as: 'user'` leaves author and committer to git's config. Otherwise we are the committer. */
  async commit(
    tree: string,
    parents: string[],
    message: string,
    as: 'user' | { author: string } = { author: OUR_IDENTITY },
  ): Promise<string> {
    const text = `${message.replaceAll('\0', '').trim()}\n`;
    if (as === 'user') {
      const args = ['commit-tree', '--no-gpg-sign', tree, ...parents.flatMap((parent) => ['-p', parent])];
      return this.git.text(args, { input: text });
    }
    const ids = await Promise.all(parents.map(async (parent) => (await this.store.get(parent, 'commit')).id));
    const time = `${Math.floor(Date.now() / 1000)} +0000`;
    const people = [`author ${as.author} ${time}`, `committer ${OUR_IDENTITY} ${time}`];
    const header = [`tree ${await this.treeOf(tree)}`, ...[...new Set(ids)].map((id) => `parent ${id}`)];
    return this.store.write('commit', Buffer.from([...header, ...people, '', text].join('\n')));
  }

  /** What turns `from` into `to`. */
  async changes(from: string, to: string, paths: string[] = []): Promise<Entry[]> {
    return from === to ? [] : compareTrees(this.store, from, to, paths);
  }

  /** What the commits that only `head` has change; for a merge, what it took from none of its parents. */
  async changesIn(head: string, others: string[]): Promise<Entry[]> {
    const changes: Entry[][] = [];
    for (const header of fieldsOf(await this.headers(head, others))) {
      const ids = header.slice(0, header.indexOf('\n'));
      const own = this.commitChanges.get(ids) ?? (await this.changesOf(ids.split(' ')));
      this.commitChanges.set(ids, own);
      changes.push(own);
    }
    return changes.flat();
  }

  private async changesOf([commit = '', first, ...others]: string[]): Promise<Entry[]> {
    let changes = await compareTrees(this.store, first, commit, []);
    for (const parent of others) {
      const differing = new Set((await this.changes(parent, commit)).map(({ path }) => path));
      changes = changes.filter(({ path }) => differing.has(path));
    }
    return changes;
  }

  /** The raw commits that `head` has and the others lack. Each starts with a line `id parent…` and ends with a NUL. */
  async headers(head: string, others: string[]): Promise<Buffer> {
    if (others.includes(head)) return Buffer.alloc(0);
    return this.ask([head, ...others], ['rev-list', '--parents', '--header', head, '--not', ...others, '--']);
  }

  /** The last content of every file below `path` that the history of these commits deleted. */
  async deletedFiles(commits: string[], path: string): Promise<Entry[]> {
    const args = [
      'log',
      '--full-history',
      '--diff-filter=D',
      '--no-renames',
      '--raw',
      '--no-abbrev',
      '-z',
      '--format=',
    ];
    return parseRaw(await this.git.fields([...args, ...commits, '--', path]));
  }

  /** Where there are conflicts, the tree holds conflict markers. */
  async merge(ours: string, theirs: string): Promise<{ tree: string; conflicts: string[] }> {
    const older = await this.nearAncestor(ours, theirs);
    if (older) return { tree: await this.treeOf(older === ours ? theirs : ours), conflicts: [] };
    const args = ['merge-tree', '--write-tree', '--name-only', '--no-messages', '-z', ours, theirs];
    const { exitCode, stdout } = await this.git.run(args, { allow: [1] });
    const [tree = '', ...paths] = stdout.toString().split('\0').filter(Boolean);
    // Some conflicts, such as those of a renamed folder, name no file.
    return { tree, conflicts: exitCode === 1 && paths.length === 0 ? ['.'] : paths };
  }

  async mergeBase(a: string, b: string): Promise<string | null> {
    const older = await this.nearAncestor(a, b);
    if (older) return older;
    return (await this.ask([a, b], ['merge-base', ...[a, b].sort()], { allow: [1] })).toString().trim() || null;
  }

  async isAncestor(ancestor: string, commit: string): Promise<boolean> {
    return (await this.mergeBase(ancestor, commit)) === ancestor;
  }

  /** The commits that `head` has and the others lack, newest first. */
  async commitsOnlyIn(head: string, others: string[]): Promise<Commit[]> {
    return this.log([head, ...others], ['--topo-order', head, '--not', ...others]);
  }

  /** The subjects among the latest commits that are no merge, and that neither we nor a bot wrote. */
  async subjectsByPeople(head: string, count: number): Promise<string[]> {
    const commits = await this.log([head], ['--no-merges', `--max-count=${count}`, head]);
    return commits
      .filter(({ ours, author }) => !ours && !author.includes('[bot]'))
      .map(({ message }) => message.split('\n', 1).join(''));
  }

  private async log(about: string[], range: string[]): Promise<Commit[]> {
    const args = ['log', '-z', '--no-mailmap', '--format=%H%n%T%n%P%n%an <%ae>%n%cn <%ce>%n%B', ...range, '--'];
    return fieldsOf(await this.ask(about, args)).map((entry) => {
      const [id = '', tree = '', parents = '', author = '', committer = '', ...lines] = entry.split('\n');
      const signed = committer.startsWith('GitHub') && author.includes('[bot]@') && lines.includes(OUR_TRAILER);
      const ours = signed || committer === OUR_IDENTITY;
      return { id, tree, parents: parents.split(' '), author, ours, message: lines.join('\n') };
    });
  }

  /** A patch, or with `--stat` its summary, that leaves out one folder. */
  async diff(
    from: string,
    to: string,
    { without, flags = [] }: { without?: string; flags?: string[] } = {},
  ): Promise<string> {
    const paths = without ? [`:(top,exclude,literal)${without}`] : [];
    const args = ['diff', '--no-ext-diff', '--no-textconv', '--no-color', ...flags, from, to, '--', ...paths];
    const env = { GIT_LITERAL_PATHSPECS: '0', ...this.git.config([['core.quotePath', 'false']]) };
    return (await this.ask([from, to], args, { env })).toString().trim();
  }

  /** The one of the two that is a few first parents behind the other, as a base mostly is; otherwise null. */
  private async nearAncestor(a: string, b: string): Promise<string | null> {
    let line = [a, b];
    for (let step = 0; step < NEAR && line.some(isId); step++) {
      if (line[0] === b) return b;
      if (line[1] === a) return a;
      line = await Promise.all(line.map((id) => this.firstParent(id)));
    }
    return null;
  }

  /** Empty where there is none. */
  private async firstParent(id: string): Promise<string> {
    const [object] = isId(id) ? await this.store.read([id]) : [];
    return (object?.type === 'commit' && /^tree \w+\nparent (\w+)/.exec(headerOf(object))?.[1]) || '';
  }

  /** What git says about objects named by their ids never changes, so it is asked once. */
  private async ask(about: string[], args: string[], options: Omit<GitOptions, 'input'> = {}): Promise<Buffer> {
    const key = args.join('\0');
    const answer = this.answers.get(key) ?? (await this.git.run(args, options)).stdout;
    if (about.every(isId)) this.answers.set(key, answer);
    return answer;
  }
}

function headerOf({ content }: { content: Buffer }): string {
  return content.toString('latin1').split('\n\n', 1).join('');
}

/** The files as they were before, from `:mode mode id id status` and the path. */
function parseRaw(fields: string[]): Entry[] {
  const entries: Entry[] = [];
  for (let index = 0; index + 1 < fields.length; index += 2) {
    const [mode = '', , id = ''] = (fields[index] ?? '').trim().slice(1).split(' ');
    entries.push({ mode, id, path: fields[index + 1] ?? '' });
  }
  return entries;
}
