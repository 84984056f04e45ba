import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readdir, realpath, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Failure } from '../core/errors.ts';
import { DOWNLOADS, LITTER } from '../core/toolchains/detect.ts';
import type { BaseContent } from './base-content.ts';
import type { Clone } from './clone.ts';
import { Git, withoutUserConfig } from './git.ts';
import { LFS_FILTER } from './lfs.ts';
import { tryLock } from './lock.ts';
import { withoutNestedRepos } from './nested-repos.ts';
import { withoutPhantomEdits } from './phantom-edits.ts';
import { copyTree, isFolder, removeTree, unlock } from './remove.ts';
import { emptyHome, hasUsedHome, homeIn } from './sandbox/home.ts';
import { findOutputs, readSetupState, type SetupState } from './setup-state.ts';
import { fetchSubmodules, type Submodule } from './submodules.ts';
import { makeThrowawayRepo } from './throwaway-repo.ts';

export interface WorktreePool {
  /** The folder that holds the worktrees. */
  dir: string;
  clone: Clone;
  env: Record<string, string>;
  base: BaseContent;
  warn(text: string): void;
}

/**
 * A folder of files for an agent or a check to work in, kept from one use to the next.
 *
 * The `.git` in it is a throw-away repository that borrows the clone's objects. We never read it: our own git
 * commands use the clone and an index outside the folder. So whatever an agent commits, stashes or configures there
 * reaches neither us nor its siblings.
 */
export class Worktree {
  readonly path: string;
  /** A folder beside the files, emptied for each user of the worktree. */
  readonly scratch: string;
  private readonly slot: string;
  private readonly pool: WorktreePool;
  private readonly git: Git;
  setup: SetupState | null = null;
  /** Gitignore patterns for this repository's installed dependencies, beside those that every repository may have. */
  private downloads: string[] = [];
  /** What was last checked out. */
  private tree: string | null = null;

  private constructor(slot: string, pool: WorktreePool) {
    this.slot = slot;
    this.pool = pool;
    this.path = join(slot, 'tree');
    this.scratch = join(slot, 'scratch');
    this.git = this.gitIn(
      this.path,
      '-c',
      `core.excludesFile=${join(slot, 'excludes')}`,
      ...(pool.base.hasLfs ? LFS_FILTER : []),
    );
  }

  /** Lends the first worktree in `dir` that no process is using, and makes one when all are taken. */
  static async borrow<T>(pool: WorktreePool, use: (worktree: Worktree) => Promise<T>): Promise<T> {
    for (let number = 1; ; number++) {
      const slot = join(pool.dir, String(number));
      const lock = await tryLock(join(slot, 'lock'));
      if (!lock) continue;
      try {
        const worktree = new Worktree(slot, pool);
        await worktree.prepare();
        return await use(worktree);
      } finally {
        lock.release();
      }
    }
  }

  /**
   * Makes the files exactly those of `tree`, as uncommitted changes on `head`. Ignored files go too, so that a check
   * sees what a fresh clone would; only the outputs of setup and installed dependencies stay.
   */
  async checkout(head: string, tree = head, downloads = this.downloads): Promise<void> {
    this.downloads = downloads;
    // What an agent has installed or configured there must not make a check pass.
    await Promise.all([this.restoreHome(), this.writeExcludes()]);
    try {
      await this.reset(head, tree);
    } catch {
      // Whatever an agent has done to the folder, it must not spoil it for every later run.
      await this.empty();
      await this.reset(head, tree);
    }
  }

  /** The files as they are now, as a tree. `always` is a folder that counts even if the repository ignores it. */
  snapshot(always: string): Promise<string> {
    return this.safely(async () => {
      const tree = await this.add(always).catch(() => unlock(this.path).then(() => this.add(always)));
      return this.tree ? withoutPhantomEdits(this.pool.clone.objects, this.path, this.tree, tree) : tree;
    });
  }

  /** Those of the last snapshot's paths that `.gitattributes` sends to Git LFS. */
  async inLfs(paths: string[]): Promise<string[]> {
    const input = paths.map((path) => `${path}\0`).join('');
    const fields = await this.git.fields(['check-attr', '--cached', '-z', '--stdin', 'filter'], {
      env: this.indexEnv(),
      input,
    });
    return paths.filter((_, index) => fields[index * 3 + 2] === 'lfs');
  }

  /** The next checkout removes what setup made, apart from installed dependencies. */
  forgetSetup(): Promise<void> {
    return this.remember(null);
  }

  /** Call it when setup has worked on a fresh checkout. What it made is kept, and kept out of commits. */
  async rememberSetup(state: Pick<SetupState, 'key' | 'code' | 'buildsSource'>): Promise<void> {
    const usedHome = hasUsedHome(this.scratch);
    if (usedHome) await copyTree(homeIn(this.scratch), join(this.slot, 'home'));
    await this.safely(async (repositories) => {
      const { outputs, buildsSource } = await findOutputs(this.downloads, (...flags) =>
        this.git.fields(['ls-files', '-z', '--others', ...flags], { env: this.indexEnv() }),
      );
      await this.remember({
        ...state,
        buildsSource: state.buildsSource || buildsSource,
        outputs,
        repositories,
        usedHome,
      });
    });
  }

  /** Gives a scratch folder the home folder as setup left it. */
  async restoreHome(scratch = this.scratch): Promise<void> {
    await emptyHome(scratch);
    if (this.setup?.usedHome) await copyTree(join(this.slot, 'home'), homeIn(scratch));
  }

  private async reset(head: string, tree: string): Promise<void> {
    const { clone, base, warn } = this.pool;
    const submodules = await fetchSubmodules(clone, tree, { addresses: base.submodules, warn });
    const isOurs = (path: string): boolean => submodules.some((submodule) => path === `${submodule.path}/.git`);
    const keep = (path: string): boolean => !isOurs(path) && (this.setup?.repositories.includes(path) ?? false);
    await this.safely(async () => {
      const wasEmpty = (await readdir(this.path)).length === 0;
      await this.run(['read-tree', '--reset', '-u', tree]);
      if (!wasEmpty)
        await this.run([
          'clean',
          '-ffdxq',
          ...[...DOWNLOADS, ...this.downloads, ...(this.setup?.outputs ?? [])].map((pattern) => `--exclude=${pattern}`),
        ]);
      if (!this.setup && existsSync(join(this.path, '.gitmodules'))) await this.emptySubmodules();
      const [index, excludes] = [join(this.slot, 'index'), join(this.slot, 'excludes')];
      await makeThrowawayRepo(clone, this.path, { head, origin: clone.url, index, excludes, refs: base.refs });
      for (const submodule of submodules) await this.fillSubmodule(submodule);
      this.tree = tree;
    }, keep);
  }

  private async fillSubmodule({ path, commit, url }: Submodule): Promise<void> {
    if (!(await this.holds(path))) return;
    const folder = join(this.path, path);
    const index = join(this.slot, `submodule-${createHash('sha256').update(path).digest('hex')}`);
    await removeTree(`${index}.lock`);
    await this.gitIn(folder).run(['read-tree', '--reset', '-u', commit], { env: { GIT_INDEX_FILE: index } });
    await makeThrowawayRepo(this.pool.clone, folder, { head: commit, origin: url, index });
  }

  /** `git clean` leaves their files, and `git submodule update` refuses a folder that has any. */
  private async emptySubmodules(): Promise<void> {
    const entries = await this.git.fields(['ls-files', '-z', '--stage'], { env: this.indexEnv() });
    for (const entry of entries.filter((line) => line.startsWith('160000 '))) {
      const path = entry.slice(entry.indexOf('\t') + 1);
      if (!(await this.holds(path))) continue;
      await removeTree(join(this.path, path));
      await mkdir(join(this.path, path));
    }
  }

  private async add(always: string): Promise<string> {
    await this.run(['add', '--all']);
    const tree = await this.run(['write-tree']);
    if (!(await this.holds(always)) || (await this.hasAll(tree, always))) return tree;
    await this.run(['add', '--force', '--', always]);
    return this.run(['write-tree']);
  }

  /** Whether the tree has each name in this folder as a file, so that git has ignored nothing there. */
  private async hasAll(tree: string, folder: string): Promise<boolean> {
    const names = await readdir(join(this.path, folder)).catch(() => null);
    const entries = await this.pool.clone.objects.list(tree, [`${folder}/`]);
    const files = new Set(entries.flatMap(({ type, path }) => (type === 'blob' ? path : [])));
    return names?.every((name) => files.has(`${folder}/${name}`)) ?? false;
  }

  /** Whether the path is there, with no link on the way. */
  private async holds(path: string): Promise<boolean> {
    return (await realpath(join(this.path, path)).catch(() => null)) === join(await realpath(this.path), path);
  }

  /** Every git command on the files goes through here. */
  private async safely<T>(
    action: (repositories: string[]) => Promise<T>,
    keep: (path: string) => boolean = () => true,
  ): Promise<T> {
    if (!(await isFolder(this.path))) throw new Failure(`A command has removed or replaced the worktree ${this.path}.`);
    return withoutNestedRepos({ root: this.path, aside: join(this.slot, 'aside'), keep }, action);
  }

  private async prepare(): Promise<void> {
    // A killed run may have left git's lock on the index behind, or nested repositories out of their places.
    await Promise.all([this.scratch, join(this.slot, 'index.lock')].map(removeTree));
    await mkdir(this.scratch);
    if (existsSync(join(this.slot, 'aside')) || !(await isFolder(this.path))) return this.empty();
    await this.remember(await readSetupState(join(this.slot, 'setup.json')));
  }

  /** Removes everything, also what setup installed. */
  async empty(): Promise<void> {
    await this.remember(null);
    await Promise.all([this.path, join(this.slot, 'aside'), join(this.slot, 'index')].map(removeTree));
    await mkdir(this.path);
  }

  private async remember(setup: SetupState | null): Promise<void> {
    this.setup = setup;
    await this.writeExcludes();
    await writeFile(join(this.slot, 'setup.json'), JSON.stringify(setup));
  }

  private writeExcludes(): Promise<void> {
    const patterns = [...LITTER, ...this.downloads, ...(this.setup?.outputs ?? [])];
    return writeFile(join(this.slot, 'excludes'), `${patterns.join('\n')}\n`);
  }

  private gitIn(folder: string, ...flags: string[]): Git {
    const { clone, env } = this.pool;
    return new Git(folder, withoutUserConfig(env), [`--git-dir=${clone.dir}`, `--work-tree=${folder}`, ...flags]);
  }

  private indexEnv(): Record<string, string> {
    return { GIT_INDEX_FILE: join(this.slot, 'index') };
  }

  private run(args: string[]): Promise<string> {
    return this.git.text(args, { env: this.indexEnv() });
  }
}
