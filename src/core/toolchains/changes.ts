/** What a change means for the install and for the definition of the checks. */
import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { ECOSYSTEMS } from './ecosystems/index.ts';
import { explainCommand, noToolsUsed } from './explain.ts';
import { anyOf, Folder, isWithin, nameOf, parseData } from './folder.ts';
import { TASK_RUNNERS } from './projects.ts';
import { commandsOf } from './shell.ts';
import type { Command, RepoFiles } from './toolchain.ts';

const TEST_DATA = /(^|\/)(_*fixtures?_*|testdata|node_modules)\//;
/** Beyond these, a manifest counts by its blob, and a settings file is not put back. */
const MAX_FILES = 300;
const INSTALL_FILE = anyOf(ECOSYSTEMS.map(({ installFiles }) => installFiles));
const CHECK_FILE = anyOf(ECOSYSTEMS.map(({ checkFiles }) => checkFiles));
const INSTALL_PARTS = new Map(ECOSYSTEMS.flatMap(({ installParts = {} }) => Object.entries(installParts)));
const RESTORE = new Map(ECOSYSTEMS.flatMap(({ restore = {} }) => Object.entries(restore)));

/** Changes only when the install could. */
export function installKey(files: RepoFiles, blobId: (path: string) => string): string {
  const paths = files.paths.filter((path) => INSTALL_FILE.test(path) && !TEST_DATA.test(path));
  const inputs = paths.sort().map((path, index) => {
    const part = index < MAX_FILES ? INSTALL_PARTS.get(nameOf(path)) : undefined;
    const text = part && files.text(path);
    const data = text ? parseData(path, text) : undefined;
    return [path, part && data ? part(data) : blobId(path)];
  });
  return createHash('sha256').update(JSON.stringify(inputs)).digest('hex');
}

/** The edits, by path, that put back the base's definition of what a check runs. Empty when nothing differs. */
export function ownDefinition(base: RepoFiles, change: RepoFiles, check: Command): Record<string, string> {
  const reach = noToolsUsed();
  const place = { folder: Folder.root(base).at(check.dir), env: check.env, isNested: true };
  for (const words of commandsOf(check.run)) explainCommand(words, place, reach);
  // A script that names no tool that we know may run any.
  const isOpaque = [...reach.families].every((family) => family === TASK_RUNNERS);
  const ecosystems = ECOSYSTEMS.filter(({ family }) => isOpaque || reach.families.has(family));
  const isNear = (path: string): boolean =>
    isWithin(path, check.dir) || isWithin(check.dir, posix.dirname(path).replace(/^\.$/, ''));
  const remaining = new Set(change.paths);

  const edits = [...definitionFiles(base, ecosystems).filter(isNear), ...reach.scriptFiles].flatMap((path) => {
    const [before, after] = [base.text(path), change.text(path)];
    if (before === undefined || before === after) return [];
    const restore = RESTORE.get(nameOf(path));
    // A project that the change removes has no checks left to define.
    if (
      !remaining.has(path) &&
      (restore || !change.paths.some((other) => isWithin(other, posix.dirname(path).replace(/^\.$/, ''))))
    )
      return [];
    const text = restore && after !== undefined ? restore(before, after) : before;
    return text === after ? [] : [[path, text]];
  });
  return Object.fromEntries(edits);
}

/** Whether a file does nothing but define what checks run. */
export function definesChecks(path: string): boolean {
  return CHECK_FILE.test(path);
}

export function definitionFiles({ paths }: RepoFiles, ecosystems = ECOSYSTEMS): string[] {
  const all = paths.filter((path) => (definesChecks(path) || RESTORE.has(nameOf(path))) && !TEST_DATA.test(path));
  const outerFirst = all.sort((a, b) => a.split('/').length - b.split('/').length).slice(0, MAX_FILES);
  return outerFirst.filter((path) =>
    ecosystems.some(({ checkFiles, restore = {} }) => checkFiles?.test(path) || Object.hasOwn(restore, nameOf(path))),
  );
}
