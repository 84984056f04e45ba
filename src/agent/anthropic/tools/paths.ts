import type { Stats } from 'node:fs';
import { lstat, realpath } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { Failure, hasCode } from '../../../core/errors.ts';

/**
 * The real path of a file that may not exist yet. Throws unless it is in the worktree and not in `.git`.
 * Nothing can swap a link between this check and its use: tools run one at a time and leave no process behind.
 */
export async function pathInside(worktree: string, path: string): Promise<string> {
  const root = await realpath(worktree);
  const real = await followLinks(resolve(root, path), path);
  const parts = relative(root, real).split(sep);
  if (parts[0] === '..') throw new Failure(`${path} is outside the checkout, or a link that leads out of it.`);
  // In any letter case, because some file systems ignore it.
  if (parts.some((part) => part.toLowerCase() === '.git')) {
    throw new Failure(`${path} belongs to git. Use git commands to look at the history.`);
  }
  return real;
}

export async function statIfThere(path: string): Promise<Stats | null> {
  try {
    return await lstat(path);
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ENOTDIR')) return null;
    throw error;
  }
}

async function followLinks(path: string, given: string): Promise<string> {
  if (!(await statIfThere(path))) return join(await followLinks(dirname(path), given), basename(path));
  try {
    return await realpath(path);
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ELOOP')) throw new Failure(`${given} goes through a link that leads nowhere.`);
    throw error;
  }
}
