import { existsSync, readdirSync } from 'node:fs';
import { mkdir, open, readdir, rename, rm } from 'node:fs/promises';
import { isAbsolute, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { Failure } from '../core/errors.ts';
import { Git, NO_HOOKS, withoutUserConfig } from './git.ts';
import { withLock } from './lock.ts';
import { Objects } from './objects.ts';
import { readCheckoutRefs, readRefs, refsUnder, writeRef } from './ref-files.ts';
import { type Remote, Transport } from './transport.ts';

/** Commit ids by full ref name. */
export type Refs = ReadonlyMap<string, string>;

export interface RefUpdate {
  ref: string;
  /** What the ref must be now; null when it must not exist. */
  from: string | null;
  to: string;
}

export { Rejected } from './transfer-error.ts';

const FETCH = ['fetch', '--quiet', '--no-tags', '--no-recurse-submodules', '--no-write-fetch-head'];
const PUSH = ['push', '--quiet', '--no-verify', '--no-signed', '--no-follow-tags'];
/** An address that drops packets must not cost its time-out at every checkout. */
const RETRY_FETCH_MS = 30 * 60_000;
const OUR_REFS = ['refs/heads/investigate/*', 'refs/heads/issue/*', 'refs/pullwright/*'];
/**
 * Git cannot create `issue/1` while a branch `issue` exists, so we must see those. Fetching a missing branch by name
 * is an error, but a pattern that matches nothing is not: hence the stars.
 */
const IN_THE_WAY = ['refs/heads/inve*stigate', 'refs/heads/is*sue'];
const TAGS = 'refs/tags/*';

/** Our private copy of the repository. The user's checkout and its `.git` are never worked in. */
export class Clone {
  readonly dir: string;
  readonly git: Git;
  readonly objects: Objects;
  readonly transport: Transport;
  /** The remote's refs as we last saw or set them. */
  refs: Refs = new Map();
  private times = new Map<string, number>();
  /** `expected`: the next fetch is to bring the tags. `current`: the last one did. */
  private tags: 'expected' | 'current' | 'unknown' = 'unknown';
  private readonly remote: () => Remote;
  private readonly env: Record<string, string>;
  private readonly branches = new Set<string>();
  private readonly failedFetches = new Map<string, { at: number; error: unknown }>();

  private constructor(dir: string, remote: () => Remote, env: Record<string, string>) {
    this.dir = dir;
    this.remote = remote;
    this.env = env;
    this.git = new Git(dir, withoutUserConfig(env), [`--git-dir=${dir}`]);
    this.objects = new Objects(this.git, join(dir, 'objects'));
    this.transport = new Transport(dir, remote, env);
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
      // We read and write the refs as files, so a clone that keeps them otherwise is made again.
      if (existsSync(join(dir, 'reftable'))) await rm(dir, { recursive: true });
      if (existsSync(dir)) return;
      const draft = `${dir}.new`;
      await rm(draft, { recursive: true, force: true });
      await mkdir(draft);
      const git = new Git(draft, withoutUserConfig(env));
      const formats = { GIT_DEFAULT_HASH: 'sha1', GIT_DEFAULT_REF_FORMAT: 'files' };
      await Promise.all([git.checkVersion(), git.run(['init', '--quiet', '--bare', '--template='], { env: formats })]);
      // Only a short cut: git declines a shallow or partial seed, and the real fetch then brings everything.
      if (seed && seed !== options.remote().url) {
        await git.run(['fetch', '--quiet', '--no-tags', '--no-auto-gc', seed, '+HEAD:refs/seed'], { allow: [1, 128] });
      }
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
    await this.update(() => false);
  }

  /** For reading one branch whose head is known. If we have that already, the other refs stay as old as they are. */
  async fetchUnlessAt(branch: string, head: string | undefined): Promise<void> {
    this.branches.add(branch);
    await this.update(() => head !== undefined && this.isAt(branch, head));
  }

  /** Also before the first fetch, by what earlier runs have left. */
  isAt(branch: string, head: string): boolean {
    return readRefs(this.dir).get(`refs/heads/${branch}`) === head;
  }

  private async update(isCurrent: () => boolean): Promise<void> {
    // A pattern, because asking for a missing branch by name fails the whole fetch.
    const patterns = [...[...this.branches].map((branch) => `refs/heads/${branch}*`), ...OUR_REFS, ...IN_THE_WAY];
    await this.exclusively(async () => {
      if (!isCurrent()) await this.mirrorBranches(patterns);
      const refs = new Map([...readRefs(this.dir)].filter(([ref]) => !/^refs\/(tags|submodules)\//.test(ref)));
      const ids = [...new Set(refs.values())];
      const known = this.times;
      const unknown = ids.filter((id) => !known.has(id));
      const times = await this.objects.commitTimes(unknown);
      const fresh = new Map(unknown.map((id, index) => [id, times[index]]));
      this.refs = refs;
      this.times = new Map(ids.map((id) => [id, known.get(id) ?? fresh.get(id) ?? 0]));
    });
  }

  /** Fetches one more ref, such as a pull request's head, and gives its commit. */
  fetchRef(ref: string): Promise<string> {
    return this.exclusively(async () => {
      await this.download([], [`+${ref}:refs/fetched`]);
      return this.git.text(['rev-parse', 'refs/fetched']);
    });
  }

  /** For a caller that will probably need worktrees: the next fetch brings the tags too. */
  expectWork(): void {
    this.tags = 'expected';
  }

  /** Only worktrees need them, so a gate never pays for them. */
  fetchTags(): Promise<Refs> {
    return this.exclusively(async () => {
      if (this.tags !== 'current') await this.mirror([TAGS]);
      return new Map([...readRefs(this.dir)].filter(([ref]) => ref.startsWith('refs/tags/')));
    });
  }

  /** Fetches a submodule's commit from the first of these repositories that has it. */
  async fetchCommit(commit: string, urls: string[]): Promise<void> {
    const ref = `refs/submodules/${commit}`;
    let failure: unknown = new Failure('Its repository is not there.');
    for (const url of urls) {
      if (readRefs(this.dir).has(ref)) return;
      const earlier = this.failedFetches.get(`${url} ${commit}`);
      if (earlier && Date.now() - earlier.at < RETRY_FETCH_MS) {
        failure = earlier.error;
        continue;
      }
      const args = [...FETCH, '--no-auto-gc', '--', url, `${commit}:${ref}`];
      // Another repository's server is not to learn which commits we have.
      const settings = [['fetch.negotiationAlgorithm', 'noop']];
      await this.exclusively(() => this.transport.run(args, { url, settings })).catch((error: unknown) => {
        failure = error;
        this.failedFetches.set(`${url} ${commit}`, { at: Date.now(), error });
      });
    }
    if (!readRefs(this.dir).has(ref)) throw failure;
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
    const args = [...PUSH, '--atomic'];
    // A checkout as the remote: run none of its hooks, and keep its files in step if it is on that branch.
    const receiver = ['git', ...NO_HOOKS, '-c', 'receive.denyCurrentBranch=updateInstead', 'receive-pack'];
    if (isAbsolute(url) && existsSync(join(url, '.git'))) args.push(`--receive-pack=${receiver.join(' ')}`);
    const leases = updates.map(({ ref, from }) => `--force-with-lease=${ref}:${from ?? ''}`);
    await this.transport.run([...args, ...leases, '--', url, ...updates.map(({ ref, to }) => `${to}:${ref}`)]);

    this.refs = new Map([...this.refs, ...updates.map(({ ref, to }) => [ref, to] as const)]);
    await this.exclusively(async () => {
      for (const { ref, to } of updates) writeRef(this.dir, ref, to);
    });
  }

  /** Sets a ref on the remote that only we use, whatever it is now. Null deletes it. */
  async pushScratch(ref: string, commit: string | null): Promise<void> {
    await this.transport.run([...PUSH, '--force', '--', this.url, `${commit ?? ''}:${ref}`]);
  }

  /** Writes the commits that `head` has beyond `known` to a file. */
  async bundle(file: string, head: string, known: string[]): Promise<void> {
    await this.exclusively(async () => {
      writeRef(this.dir, 'refs/handover', head);
      await this.git.run(['bundle', 'create', '--quiet', file, 'refs/handover', '--not', ...known]);
    });
  }

  /** Takes in a bundle that anyone may have made: its objects are checked, and it names no ref of ours. */
  unbundle(file: string): Promise<string> {
    return this.exclusively(async () => {
      // Of a bundle whose head we have, as when we made it, git would read no further either.
      const head = await bundleHead(file);
      if (head && head === readRefs(this.dir).get('refs/handover')) return head;
      const args = ['fetch', '--quiet', '--no-tags', '--no-auto-gc', file, '+refs/handover:refs/handover'];
      await this.git.run(args, { env: this.git.config([['transfer.fsckObjects', 'true']]) });
      return this.git.text(['rev-parse', 'refs/handover^{commit}']);
    });
  }

  private async mirrorBranches(patterns: string[]): Promise<void> {
    const withTags = this.tags === 'expected';
    this.tags = 'unknown';
    if (!withTags) return this.mirror(patterns);
    try {
      await this.mirror([...patterns, TAGS]);
      this.tags = 'current';
    } catch {
      // Trouble with a tag must not hide the branches. `fetchTags` will meet it again, and report it.
      await this.mirror(patterns);
    }
  }

  /** Makes our refs under these patterns the same as the remote's. With a checkout on this machine, we can see if they are. */
  private async mirror(patterns: string[]): Promise<void> {
    const theirs = readCheckoutRefs(this.url);
    if (theirs && isDeepStrictEqual(refsUnder(theirs, patterns), refsUnder(readRefs(this.dir), patterns))) return;
    await this.download(
      ['--prune'],
      patterns.map((pattern) => `+${pattern}:${pattern}`),
    );
  }

  /** Git's own test for `gc --auto`, a little early. Leaving it to git costs up to two more processes a fetch. */
  private mayNeedGc(): boolean {
    const count = (name: string): number => {
      const folder = join(this.dir, 'objects', name);
      return existsSync(folder) ? readdirSync(folder).length : 0;
    };
    return count('17') > 20 || count('pack') > 80;
  }

  private async download(flags: string[], refspecs: string[]): Promise<void> {
    const gc = this.mayNeedGc() ? [] : ['--no-auto-gc'];
    await this.transport.run([...FETCH, ...gc, '--update-shallow', ...flags, '--', this.url, ...refspecs]);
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

/** The commit that a bundle's header gives for `refs/handover`; null if the start of the file does not say. */
async function bundleHead(file: string): Promise<string | null> {
  const handle = await open(file).catch(() => null);
  const start = await handle?.read().finally(() => handle.close());
  const header = /^# v2 git bundle\n(?:-.*\n)*([0-9a-f]{40}) refs\/handover\n\n/;
  return header.exec(start?.buffer.toString('latin1') ?? '')?.[1] ?? null;
}
