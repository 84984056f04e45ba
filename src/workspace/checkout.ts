import { existsSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../core/errors.ts';
import { Git } from './git.ts';

/** The user's own working copy. */
export interface Checkout {
  root: string;
  git: Git;
  /** Where Pullwright keeps this repository's local state. */
  stateDir: string;
}

export async function findCheckout(dir: string, env: Record<string, string>): Promise<Checkout> {
  if (!statSync(dir, { throwIfNoEntry: false })?.isDirectory()) {
    const hint = /\/#?\d+$/.test(dir) ? ' This argument names a repository, not an issue; see --help.' : '';
    throw new InputError(`${dir} is not a directory.${hint}`);
  }
  const { exitCode, stdout, stderr } = await new Git(dir, env).run(['rev-parse', '--show-toplevel'], { allow: [128] });
  if (exitCode !== 0) {
    if (!/not a git repository/.test(stderr)) throw new InputError(`git cannot work in ${dir}: ${stderr.trim()}`);
    throw new InputError(`${dir} is not in a git repository. Run Pullwright in one, or name its directory.`);
  }
  const root = stdout.toString().replace(/\n$/, '');
  return { root, git: new Git(root, env), stateDir: join(root, '.pullwright') };
}

/** The URL of `origin`, or of the only remote: as it is configured, and as git rewrites it by `insteadOf`. */
export async function remoteOf({ git }: Checkout): Promise<{ configured: string; effective: string } | null> {
  const names = (await git.text(['remote'])).split('\n').filter(Boolean);
  const name = names.includes('origin') ? 'origin' : names[0];
  if (!name) return null;
  const [configured, effective] = await Promise.all([
    git.text(['config', '--get', `remote.${name}.url`], { allow: [1] }),
    git.text(['remote', 'get-url', name]),
  ]);
  return { configured, effective };
}

/** The folder ignores itself, so the user's own .gitignore needs no change. */
export function makeStateDir({ stateDir }: Pick<Checkout, 'stateDir'>): void {
  mkdirSync(stateDir, { recursive: true });
  const ignore = join(stateDir, '.gitignore');
  if (!existsSync(ignore)) writeFileSync(ignore, '*\n');
}
