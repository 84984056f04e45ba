/** Reads and writes refs in git's "files" format, which saves starting git for each. */

import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { hasCode } from '../core/errors.ts';
import { compareText } from '../core/text/text.ts';

/** The refs of someone's checkout. Null where the files do not tell: in a linked worktree, or with reftable. */
export function readCheckoutRefs(root: string): Map<string, string> | null {
  const gitDir = join(root, '.git');
  const isPlain = isAbsolute(gitDir) && statSync(gitDir, { throwIfNoEntry: false })?.isDirectory();
  return isPlain && !['reftable', 'commondir'].some((name) => existsSync(join(gitDir, name))) ? readRefs(gitDir) : null;
}

/** Every ref's id or, for a symbolic ref, its `ref: …` line. */
export function readRefs(gitDir: string): Map<string, string> {
  // Loose ones first: `git pack-refs` writes a ref to the packed file before it removes the loose one.
  const loose = looseRefs(gitDir, 'refs');
  const lines = textOf(join(gitDir, 'packed-refs')).matchAll(/^([0-9a-f]+) (.+)$/gm);
  const packed = [...lines].map(([, id = '', ref = '']): [string, string] => [ref, id]);
  return new Map([...packed, ...loose].sort(([a], [b]) => compareText(a, b)));
}

/** Those that match one of the patterns, each of which has one star, as in a refspec. */
export function refsUnder(refs: Map<string, string>, patterns: string[]): [string, string][] {
  const ends = patterns.map((pattern) => pattern.split('*'));
  return [...refs].filter(([ref]) =>
    ends.some(([start = '', end = '']) => ref.startsWith(start) && ref.slice(start.length).endsWith(end)),
  );
}

/** Only for a repository that is ours, and under its lock. */
export function writeRef(gitDir: string, ref: string, id: string): void {
  const file = join(gitDir, ref);
  mkdirSync(dirname(file), { recursive: true });
  if (statSync(file, { throwIfNoEntry: false })?.isDirectory()) rmSync(file, { recursive: true });
  writeFileSync(`${file}.lock`, `${id}\n`);
  renameSync(`${file}.lock`, file);
}

function looseRefs(gitDir: string, folder: string): [string, string][] {
  const entries = unlessGone(() => readdirSync(join(gitDir, folder), { withFileTypes: true })) ?? [];
  return entries.flatMap((entry): [string, string][] => {
    const ref = `${folder}/${entry.name}`;
    if (entry.isDirectory()) return looseRefs(gitDir, ref);
    const value = /^\.|\.lock$/.test(entry.name) ? '' : textOf(join(gitDir, ref)).trim();
    return value ? [[ref, value]] : [];
  });
}

function textOf(file: string): string {
  return unlessGone(() => readFileSync(file, 'utf8')) ?? '';
}

function unlessGone<T>(read: () => T): T | null {
  try {
    return read();
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return null;
    throw error;
  }
}
