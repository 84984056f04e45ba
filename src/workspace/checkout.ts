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
  /** Git's settings for its remotes and its user, as key and value, in git's order. */
  settings: [string, string][];
}

export async function findCheckout(dir: string, env: Record<string, string>): Promise<Checkout> {
  if (!statSync(dir, { throwIfNoEntry: false })?.isDirectory()) {
    const hint = /\/#?\d+$/.test(dir) ? ' This argument names a repository, not an issue; see --help.' : '';
    throw new InputError(`${dir} is not a directory.${hint}`);
  }
  const inDir = new Git(dir, env);
  const [{ exitCode, stdout, stderr }, settings] = await Promise.all([
    inDir.run(['rev-parse', '--show-toplevel'], { allow: [128] }),
    readSettings(inDir),
  ]);
  if (exitCode !== 0) {
    if (!/not a git repository/.test(stderr)) throw new InputError(`git cannot work in ${dir}: ${stderr.trim()}`);
    throw new InputError(`${dir} is not in a git repository. Run Pullwright in one, or name its directory.`);
  }
  const root = stdout.toString().replace(/\n$/, '');
  return { root, git: new Git(root, env), stateDir: join(root, '.pullwright'), settings };
}

async function readSettings(git: Git): Promise<[string, string][]> {
  const keys = '^(remote\\..*\\.url|url\\..*\\.insteadof|user\\.(name|email))$';
  const fields = await git.fields(['config', '-z', '--get-regexp', keys], { allow: [1, 128] });
  return fields.map((field) => field.split('\n')).map(([key = '', value = '']) => [key, value]);
}

/** The URL of `origin`, or of the only remote: as it is configured, and as git rewrites it by `insteadOf`. */
export async function remoteOf(checkout: Checkout): Promise<{ configured: string; effective: string } | null> {
  const { settings } = checkout;
  const names = settings.flatMap(([key]) => /^remote\.(.*)\.url$/.exec(key)?.[1] ?? []).sort();
  const name = names.includes('origin') ? 'origin' : names[0];
  const configured = settings.find(([key]) => key === `remote.${name}.url`)?.[1];
  if (!name || !configured) return null;
  const isRewritten = settings.some(([key, start]) => key.startsWith('url.') && configured.startsWith(start));
  return {
    configured,
    effective: isRewritten ? await checkout.git.text(['remote', 'get-url', '--', name]) : configured,
  };
}

/** The folder ignores itself, so the user's own .gitignore needs no change. */
export function makeStateDir({ stateDir }: Pick<Checkout, 'stateDir'>): void {
  mkdirSync(stateDir, { recursive: true });
  const ignore = join(stateDir, '.gitignore');
  if (!existsSync(ignore)) writeFileSync(ignore, '*\n');
}
