import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export const gitEnv = {
  PATH: process.env.PATH,
  HOME: '/nonexistent',
  LANG: 'C.UTF-8',
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_AUTHOR_NAME: 'Maintainer',
  GIT_AUTHOR_EMAIL: 'maintainer@example.test',
  GIT_COMMITTER_NAME: 'GitHub',
  GIT_COMMITTER_EMAIL: 'noreply@example.test',
};

export function git(cwd, ...args) {
  return execFileSync('git', args, { cwd, env: gitEnv, encoding: 'utf8', stdio: 'pipe', maxBuffer: 2 ** 28 }).trim();
}

/** The untouched output, or null when git says no. */
export function tryGit(cwd, ...args) {
  const result = spawnSync('git', args, { cwd, env: gitEnv, encoding: 'utf8', maxBuffer: 2 ** 28 });
  return result.status === 0 ? result.stdout : null;
}

export function isAncestor(hub, ancestor, descendant) {
  return tryGit(hub.gitDir, 'merge-base', '--is-ancestor', ancestor, descendant) !== null;
}

export function hasCommit(hub, commit) {
  return /^[0-9a-f]{40}$/.test(commit) && tryGit(hub.gitDir, 'cat-file', '-e', `${commit}^{commit}`) !== null;
}

export function initBare(hub) {
  mkdirSync(hub.gitDir, { recursive: true });
  git(hub.gitDir, 'init', '--quiet', '--bare', '--template=', '--initial-branch', hub.settings.defaultBranch);
  git(hub.gitDir, 'config', 'receive.hideRefs', 'refs/pull');
  git(hub.gitDir, 'config', 'receive.autoGc', 'false');
  git(hub.gitDir, 'config', 'uploadpack.allowAnySHA1InWant', 'true');
  git(hub.gitDir, 'config', 'uploadpack.allowFilter', 'true');
}

/** Lets `work` make commits on top of `start` (null: from nothing). Returns the last, or null if `work` gave null. */
export function inWorktree(hub, start, work) {
  const dir = mkdtempSync(join(dirname(hub.gitDir), 'worktree-'));
  try {
    if (start) git(hub.gitDir, 'worktree', 'add', '--quiet', '--detach', dir, start);
    else git(dir, 'init', '--quiet', '--template=');
    if (work(dir) === null) return null;
    if (!start) git(hub.gitDir, 'fetch', '--quiet', dir, 'HEAD');
    return git(dir, 'rev-parse', 'HEAD');
  } finally {
    rmSync(dir, { recursive: true, force: true });
    git(hub.gitDir, 'worktree', 'prune');
  }
}

/** A commit that no ref points to yet. A file whose content is null is deleted. */
export function makeCommit(hub, parent, files, message) {
  return inWorktree(hub, parent, (dir) => {
    for (const [path, content] of Object.entries(files)) {
      const file = join(dir, path);
      mkdirSync(dirname(file), { recursive: true });
      if (content === null) rmSync(file, { recursive: true });
      else writeFileSync(file, content);
    }
    git(dir, 'add', '--all', '--force');
    git(dir, 'commit', '--quiet', '--allow-empty', '--message', message);
  });
}
