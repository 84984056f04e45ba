/** The user's cache. It is outside the checkout, where the project's own tools would find the worktrees. */
import { mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';

/** Null when neither XDG_CACHE_HOME nor HOME is set. */
export function cachePath(env: Record<string, string>, name: string): string | null {
  const cache = env.XDG_CACHE_HOME || (env.HOME && join(env.HOME, '.cache'));
  return cache ? resolve(cache, 'pullwright', name) : null;
}

/** Creates a folder in the cache, and gives its path. Null when that cannot be done. */
export function makeCacheFolder(env: Record<string, string>, name: string): string | null {
  const dir = cachePath(env, name);
  try {
    if (dir) mkdirSync(dir, { recursive: true, mode: 0o700 });
    return dir;
  } catch {
    return null;
  }
}
