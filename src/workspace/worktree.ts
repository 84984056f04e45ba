import { existsSync } from 'node:fs';
import { copyFile, mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { hasCode } from '../core/errors.ts';
import { BUILD_LITTER } from '../core/toolchain.ts';
import type { Clone } from './clone.ts';
import { Git, withoutUserConfig } from './git.ts';
import { tryLock } from './lock.ts';

/** What `setup` last did here. */
interface SetupState {
  key: string;
  /** Gitignore patterns for what it made. */
  outputs: string[];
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
  private readonly clone: Clone;
  private readonly git: Git;
  private setup: SetupState | null = null;

  private constructor(slot: string, clone: Clone, env: Record<string, string>) {
    this.slot = slot;
    this.clone = clone;
    this.path = join(slot, 'tree');
    this.scratch = join(slot, 'scratch');
    const excludes = `core.excludesFile=${join(slot, 'excludes')}`;
    const flags = [`--git-dir=${clone.dir}`, `--work-tree=${this.path}`, '-c', excludes];
    this.git = new Git(this.path, withoutUserConfig(env), flags);
  }

  /** Lends the first worktree in `dir` that no process is using, and makes one when all are taken. */
  static async borrow<T>(
    { dir, clone, env }: { dir: string; clone: Clone; env: Record<string, string> },
    use: (worktree: Worktree) => Promise<T>,
  ): Promise<T> {
    for (let number = 1; ; number++) {
      const slot = join(dir, String(number));
      const lock = await tryLock(join(slot, 'lock'));
      if (!lock) continue;
      try {
        const worktree = new Worktree(slot, clone, env);
        await worktree.prepare();
        return await use(worktree);
      } finally {
        lock.release();
      }
    }
  }

  /**
   * Makes the files exactly those of `tree`, as uncommitted changes on `head`. Ignored files go too, so that a check
   * sees what a fresh clone would; only the outputs of `setup` and package caches stay.
   */
  async checkout(head: string, tree = head): Promise<void> {
    await this.run(['read-tree', '--reset', '-u', tree]);
    await this.run(['clean', '-ffdxq', ...this.kept().map((pattern) => `--exclude=${pattern}`)]);

    const gitDir = join(this.path, '.git');
    await rm(gitDir, { recursive: true, force: true });
    await Promise.all(['objects/info', 'refs', 'info'].map((name) => mkdir(join(gitDir, name), { recursive: true })));
    const shallow = join(this.clone.dir, 'shallow');
    await Promise.all([
      writeFile(join(gitDir, 'HEAD'), `${head}\n`),
      writeFile(join(gitDir, 'config'), '[user]\n\tname = Pullwright\n\temail = bot@pullwright.invalid\n'),
      writeFile(join(gitDir, 'objects/info/alternates'), `${join(this.clone.dir, 'objects')}\n`),
      copyFile(join(this.slot, 'excludes'), join(gitDir, 'info/exclude')),
      copyFile(join(this.slot, 'index'), join(gitDir, 'index')),
      existsSync(shallow) && copyFile(shallow, join(gitDir, 'shallow')),
    ]);
  }

  /** The files as they are now, as a tree. `always` is a folder that counts even if the repository ignores it. */
  async snapshot(always: string): Promise<string> {
    await this.run(['add', '--all']);
    if (existsSync(join(this.path, always))) await this.run(['add', '--force', '--', always]);
    return this.run(['write-tree']);
  }

  isSetUp(key: string): boolean {
    return this.setup?.key === key;
  }

  /** Runs `setUp` on a fresh checkout. If it says that it worked, what it made is kept, and kept out of commits. */
  async setUp(key: string, setUp: () => Promise<boolean>): Promise<void> {
    await this.remember(null);
    if (!(await setUp())) return;
    const made = await this.git.fields(['ls-files', '-z', '--others', '--directory'], { env: this.indexEnv() });
    const outputs = made.filter((path) => !path.includes('\n')).map((path) => `/${path.replace(/[*?[\\ ]/g, '\\$&')}`);
    await this.remember({ key, outputs });
  }

  private async prepare(): Promise<void> {
    // A killed run may have left git's lock on the index behind.
    await Promise.all(
      [this.scratch, join(this.slot, 'index.lock')].map((path) => rm(path, { recursive: true, force: true })),
    );
    const intact = existsSync(this.path);
    await Promise.all([mkdir(this.path, { recursive: true }), mkdir(this.scratch)]);
    await this.remember(intact ? await this.savedSetup() : null);
  }

  private async savedSetup(): Promise<SetupState | null> {
    try {
      return JSON.parse(await readFile(join(this.slot, 'setup.json'), 'utf8'));
    } catch (error) {
      if (error instanceof SyntaxError || hasCode(error, 'ENOENT')) return null;
      throw error;
    }
  }

  private async remember(setup: SetupState | null): Promise<void> {
    this.setup = setup;
    await writeFile(join(this.slot, 'excludes'), `${this.kept().join('\n')}\n`);
    await writeFile(join(this.slot, 'setup.json'), JSON.stringify(setup));
  }

  private kept(): string[] {
    return [...BUILD_LITTER, ...(this.setup?.outputs ?? [])];
  }

  private indexEnv(): Record<string, string> {
    return { GIT_INDEX_FILE: join(this.slot, 'index') };
  }

  private run(args: string[]): Promise<string> {
    return this.git.text(args, { env: this.indexEnv() });
  }
}
