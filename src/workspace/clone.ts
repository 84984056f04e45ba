import { existsSync } from 'node:fs';
import { mkdir, readdir, rename, rm } from 'node:fs/promises';
import { isAbsolute, join } from 'node:path';
import { Failure, InputError } from '../core/errors.ts';
import { Git, NO_HOOKS, withoutUserConfig } from './git.ts';
import { withLock } from './lock.ts';
import { Objects } from './objects.ts';

export interface Remote {
  url: string;
  authorization?: string;
}

/** Commit ids by full ref name. */
export type Refs = ReadonlyMap<string, string>;

export interface RefUpdate {
  ref: string;
  /** What the ref must be now; null when it must not exist. */
  from: string | null;
  to: string;
}

/** The remote has a rule against this push, so trying again will not help. */
export class Rejected extends Failure {}

/** GitHub also says "remote rejected" when it has trouble of its own. */
const BY_RULE = /\[remote rejected\].*(declined|refusing to allow|rule violations)/;
const OUR_REFS = ['refs/heads/investigate/*', 'refs/heads/issue/*', 'refs/pullwright/*'];

/** Our private copy of the repository. The user's checkout and its `.git` are never worked in. */
export class Clone {
  readonly dir: string;
  readonly git: Git;
  readonly objects: Objects;
  /** The remote's refs as we last saw or set them. */
  refs: Refs = new Map();
  private times = new Map<string, number>();
  private readonly network: Git;
  private readonly remote: () => Remote;
  private readonly env: Record<string, string>;
  private readonly branches = new Set<string>();

  private constructor(dir: string, remote: () => Remote, env: Record<string, string>) {
    this.dir = dir;
    this.remote = remote;
    this.env = env;
    this.git = new Git(dir, withoutUserConfig(env), [`--git-dir=${dir}`]);
    this.objects = new Objects(this.git);
    // Only the network needs the user's own settings: proxies, certificates, ssh.
    this.network = new Git(dir, env, [`--git-dir=${dir}`, '-c', 'gc.autoDetach=false']);
  }

  /** `seed` is a checkout of the same repository, which saves downloading what it already has. */
  static async open(options: {
    dir: string;
    remote: () => Remote;
    env: Record<string, string>;
    seed?: string;
  }): Promise<Clone> {
    const { dir, env, seed } = options;
    await withLock(`${dir}.lock`, async () => {
      if (existsSync(dir)) return;
      const draft = `${dir}.new`;
      await rm(draft, { recursive: true, force: true });
      await mkdir(draft);
      const git = new Git(draft, withoutUserConfig(env));
      await git.checkVersion();
      await git.run(['init', '--quiet', '--bare', '--template=']);
      // Only a short cut: git declines a shallow or partial seed, and the real fetch then brings everything.
      if (seed) await git.run(['fetch', '--quiet', '--no-tags', seed, '+HEAD:refs/seed'], { allow: [1, 128] });
      await rename(draft, dir);
    });
    return new Clone(dir, options.remote, env);
  }

  /** Another view of the same folder, whose `refs` move only by its own fetches and pushes. */
  fork(): Clone {
    const fork = new Clone(this.dir, this.remote, this.env);
    fork.refs = this.refs;
    fork.times = this.times;
    for (const branch of this.branches) fork.branches.add(branch);
    return fork;
  }

  /** Brings our branches, the records and every branch named so far up to date, in one fetch. */
  async fetch(...branches: string[]): Promise<void> {
    for (const branch of branches) this.branches.add(branch);
    // A pattern, because asking for a missing branch by name fails the whole fetch.
    const patterns = [...[...this.branches].map((branch) => `refs/heads/${branch}*`), ...OUR_REFS];
    await this.exclusively(async () => {
      await this.download(
        ['--prune'],
        patterns.map((pattern) => `+${pattern}:${pattern}`),
      );
      const text = await this.git.text(['for-each-ref', '--format=%(refname) %(objectname) %(committerdate:unix)']);
      const rows = text.split('\n').map((line) => line.split(' '));
      this.refs = new Map(rows.map(([ref = '', id = '']) => [ref, id]));
      this.times = new Map(rows.map(([, id = '', seconds]) => [id, Number(seconds) * 1000]));
    });
  }

  /** Fetches one more ref, such as a pull request's head, and gives its commit. */
  fetchRef(ref: string): Promise<string> {
    return this.exclusively(async () => {
      await this.download([], [`+${ref}:refs/fetched`]);
      return this.git.text(['rev-parse', 'refs/fetched']);
    });
  }

  get url(): string {
    return this.remote().url;
  }

  /** A commit whose time we lack is one that we have just pushed. */
  refsChangedSince(prefix: string, time: number): string[] {
    return [...this.refs].flatMap(([ref, id]) =>
      ref.startsWith(prefix) && (this.times.get(id) ?? time) >= time ? [ref] : [],
    );
  }

  head(branch: string): string | null {
    return this.refs.get(`refs/heads/${branch}`) ?? null;
  }

  /** Moves all of the refs or none, each only if it still is what we expect. Throws when it cannot tell that it did. */
  async push(updates: RefUpdate[]): Promise<void> {
    const { url } = this.remote();
    const args = ['push', '--quiet', '--atomic', '--no-verify', '--no-signed', '--no-follow-tags'];
    // A checkout as the remote: run none of its hooks, and keep its files in step if it is on that branch.
    const receiver = ['git', ...NO_HOOKS, '-c', 'receive.denyCurrentBranch=updateInstead', 'receive-pack'];
    if (isAbsolute(url) && existsSync(join(url, '.git'))) args.push(`--receive-pack=${receiver.join(' ')}`);
    const leases = updates.map(({ ref, from }) => `--force-with-lease=${ref}:${from ?? ''}`);
    await this.overNetwork([...args, ...leases, '--', url, ...updates.map(({ ref, to }) => `${to}:${ref}`)]);

    this.refs = new Map([...this.refs, ...updates.map(({ ref, to }) => [ref, to] as const)]);
    const input = updates.map(({ ref, to }) => `update ${ref} ${to}\n`).join('');
    await this.exclusively(() => this.git.run(['update-ref', '--stdin'], { input }));
  }

  /** Writes the commits that `head` has beyond `known` to a file. */
  async bundle(file: string, head: string, known: string[]): Promise<void> {
    await this.exclusively(async () => {
      await this.git.run(['update-ref', 'refs/handover', head]);
      await this.git.run(['bundle', 'create', '--quiet', file, 'refs/handover', '--not', ...known]);
    });
  }

  /** Takes in a bundle that anyone may have made: its objects are checked, and it names no ref of ours. */
  unbundle(file: string): Promise<string> {
    return this.exclusively(async () => {
      const args = ['fetch', '--quiet', '--no-tags', '--no-auto-gc', file, '+refs/handover:refs/handover'];
      await this.git.run(args, { env: this.git.config([['transfer.fsckObjects', 'true']]) });
      return this.git.text(['rev-parse', 'refs/handover^{commit}']);
    });
  }

  private async download(flags: string[], refspecs: string[]): Promise<void> {
    const quiet = ['--quiet', '--no-tags', '--no-recurse-submodules', '--no-write-fetch-head'];
    await this.overNetwork(['fetch', ...quiet, '--update-shallow', ...flags, '--', this.remote().url, ...refspecs]);
  }

  private async overNetwork(args: string[]): Promise<void> {
    const { url, authorization } = this.remote();
    // In the environment, the credential is neither on disk nor in the process list.
    const config = authorization
      ? [
          [`http.${url}.extraHeader`, ''],
          [`http.${url}.extraHeader`, `Authorization: ${authorization}`],
          ['credential.helper', ''],
        ]
      : [];
    const env = {
      GIT_ASKPASS: '',
      SSH_ASKPASS_REQUIRE: 'never',
      GCM_INTERACTIVE: 'never',
      ...this.network.config(config),
    };
    const { exitCode, stderr } = await this.network.run(args, { env, allow: [1, 128] });
    if (exitCode === 0) return;
    const message = `git could not ${args[0] === 'push' ? 'push to' : 'fetch from'} ${url}: ${stderr.trim()}`;
    if (BY_RULE.test(stderr)) throw new Rejected(message);
    const denied = /could not read Username|Authentication failed|Permission denied \(|returned error: 40[13]/;
    throw denied.test(stderr)
      ? new InputError(`${message}\nCheck that your token or ssh key may do so.`)
      : new Failure(message);
  }

  private exclusively<T>(action: () => Promise<T>): Promise<T> {
    return withLock(`${this.dir}.lock`, async () => {
      // Whoever else takes git's own lock files here holds our lock too, so any that we find are a killed run's.
      const refs = await readdir(join(this.dir, 'refs'), { recursive: true });
      const stale = [...refs.map((name) => join('refs', name)), 'packed-refs.lock', 'shallow.lock'];
      const locks = stale.filter((name) => name.endsWith('.lock'));
      await Promise.all(locks.map((name) => rm(join(this.dir, name), { force: true })));
      return action();
    });
  }
}
