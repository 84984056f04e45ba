import { LRUCache } from 'lru-cache';
import type { Config } from '../../core/config/config.ts';
import { keyOf } from '../../core/issue/marker.ts';
import { memoize } from '../../core/memoize.ts';
import { issueOfPath } from '../../core/plan/task.ts';
import { filesToRead, installKey, toolchainOf } from '../../core/toolchains/detect.ts';
import type { RepoFiles, Toolchain } from '../../core/toolchains/toolchain.ts';
import type { Entry, ListedEntry, Objects } from '../../workspace/objects.ts';

/** One tree, and how it is set up and checked. */
export interface TreeToolchain extends Toolchain {
  files: RepoFiles;
  /** Changes when setup must run again. */
  installKey: string;
  /** The same for two trees that differ only in task files. */
  codeKey: string;
}

const CI_FILE = /^\.github\/|(^|\/)action\.ya?ml$/;
const MAX_FILE_BYTES = 4 * 1024 * 1024;
const MAX_ROUNDS = 12;
const MAX_TREES = 32;

/** Reads toolchains out of git. The base branch says what the checks are, so that a change cannot choose its own. */
export class ToolchainReader {
  private readonly objects: Objects;
  private readonly config: Config;
  private readonly base: string;
  private readonly projects = new LRUCache<string, Promise<TreeToolchain>>({ max: MAX_TREES });

  constructor(objects: Objects, config: Config, base: string) {
    this.objects = objects;
    this.config = config;
    this.base = base;
  }

  /** Setup follows the tree's own manifests. So do the checks, but only where the base has none, as in a new project. */
  async of(tree: string): Promise<TreeToolchain> {
    const base = await this.read(this.base);
    const own = await this.read(tree);
    return { ...own, checks: base.checks.length > 0 ? base.checks : own.checks };
  }

  private async read(tree: string): Promise<TreeToolchain> {
    return memoize(this.projects, await this.objects.treeOf(tree), async () => {
      const ofBase = await this.objects.list(this.base);
      const own = await this.objects.list(tree);
      // Nothing from a change's own workflows is ever run.
      const entries = [
        ...own.filter(({ path }) => !CI_FILE.test(path)),
        ...ofBase.filter(({ path }) => CI_FILE.test(path)),
      ];
      const blobs = new Map(entries.filter(({ type }) => type === 'blob').map((entry) => [entry.path, entry]));
      const files = await this.filesOf(blobs);
      const toolchain = toolchainOf(files, this.config);
      // A submodule's commit pins a dependency, as a lock file does.
      const submodules = own.filter(({ type }) => type === 'commit').map(({ id }) => id);
      return {
        ...toolchain,
        files,
        installKey: keyOf([toolchain.setup, submodules, installKey(files, (path) => blobs.get(path)?.id ?? '')]),
        codeKey: codeKey(own, this.config.tasks_dir),
      };
    });
  }

  private async filesOf(blobs: Map<string, Entry>): Promise<RepoFiles> {
    const texts = new Map<string, string | undefined>();
    const files = repoFiles([...blobs.keys()].sort(), texts);
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const wanted = filesToRead(files, this.config).flatMap((path) =>
        texts.has(path) ? [] : (blobs.get(path) ?? []),
      );
      if (wanted.length === 0) break;
      for (const { path } of wanted) texts.set(path, undefined);
      const small = (await this.objects.withSizes(wanted)).filter(({ size }) => size <= MAX_FILE_BYTES);
      const contents = await this.objects.read(small.map(({ id }) => id));
      for (const [index, { path }] of small.entries()) texts.set(path, contents[index]?.toString());
    }
    return files;
  }
}

/** Not inlined: a closure made in `filesOf` would keep its map of all blobs in memory for as long as the tree is cached. */
function repoFiles(paths: string[], texts: Map<string, string | undefined>): RepoFiles {
  return { paths, text: (path) => texts.get(path) };
}

/** A folder's id stands for all that is in it, so only the folders on the way to the task files are opened. */
function codeKey(entries: ListedEntry[], tasksDir: string): string {
  const isOpened = (folder: string): boolean => `${tasksDir}/`.startsWith(folder);
  const code = entries.filter(
    ({ path, type }) =>
      isOpened(path.slice(0, path.lastIndexOf('/') + 1)) &&
      (type !== 'tree' || (!isOpened(`${path}/`) && issueOfPath(`${path}/`, tasksDir) === null)),
  );
  return keyOf(code.map(({ path, mode, id }) => [path, mode, id]));
}
