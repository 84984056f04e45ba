import { InputError } from '../../core/errors.ts';
import { parseBranchName } from '../../core/issue/issue.ts';
import { RECORD_REFS } from '../../core/issue/record.ts';
import type { Checkout } from '../../workspace/checkout.ts';
import { Git } from '../../workspace/git.ts';
import { isId } from '../../workspace/object-store.ts';
import { Objects } from '../../workspace/objects.ts';
import { readCheckoutRefs } from '../../workspace/ref-files.ts';
import type { MergeResult } from '../forge.ts';

/** The branches of the user's repository, as the local forge reads and merges them. */
export class Branches {
  private readonly git: Git;
  private readonly objects: Objects;
  private readonly env: Record<string, string>;
  private readonly root: string;

  constructor({ git, root }: Checkout, env: Record<string, string>) {
    this.root = root;
    this.git = git;
    this.objects = new Objects(git);
    this.env = env;
  }

  /** Commit ids by branch name. Git is asked only when its files do not tell, as for a branch that is an alias. */
  async heads(): Promise<Map<string, string>> {
    const stored = [...(readCheckoutRefs(this.root) ?? [])].filter(([ref]) => ref.startsWith('refs/heads/'));
    if (stored.length > 0 && stored.every(([, id]) => isId(id)))
      return new Map(stored.map(([ref, id]) => [ref.slice('refs/heads/'.length), id]));
    const lines = await this.git.text(['for-each-ref', '--format=%(refname:strip=2) %(objectname)', 'refs/heads']);
    return new Map(lines ? lines.split('\n').map((line) => line.split(' ') as [string, string]) : []);
  }

  /** The highest number that has a record, or 0. */
  async lastRecord(): Promise<number> {
    const names = await this.git.text(['for-each-ref', '--format=%(refname:strip=2)', RECORD_REFS]);
    return names.split('\n').reduce((last, name) => Math.max(last, Number(name) || 0), 0);
  }

  /** The remote's default branch, else one with a usual name, else the one that is checked out. */
  async guessDefault(): Promise<string> {
    const heads = await this.heads();
    if (heads.size === 0)
      throw new InputError('This repository has no commits yet. Make a first commit, then try again.');
    const target = (ref: string): Promise<string> =>
      this.git.text(['symbolic-ref', '--quiet', ref], { allow: [1, 128] });
    const usable = (name: string): boolean => heads.has(name) && !parseBranchName(name);
    const ofRemote = (await target('refs/remotes/origin/HEAD')).replace('refs/remotes/origin/', '');
    const named = [ofRemote, 'main', 'master'].find(usable);
    const branch = named ?? [(await target('HEAD')).replace('refs/heads/', '')].find(usable);
    if (branch) return branch;
    throw new InputError('Cannot tell which branch is the default one. Check it out, then try again.');
  }

  /** Whether the base branch has this commit, or, as after a squash, all that it changes. */
  async contains(base: string, head: string): Promise<boolean> {
    const mergeBase = await this.objects.mergeBase(base, head);
    if (mergeBase === head) return true;
    if (mergeBase === base || mergeBase === null) return false;
    const [wanted, got] = await Promise.all([head, base].map((tip) => this.objects.changes(mergeBase, tip)));
    const onBase = new Map(got?.map(({ path, id }) => [path, id]));
    return Boolean(wanted?.length && wanted.every(({ path, id }) => onBase.get(path) === id));
  }

  /** Keeps a pull request's commits when its branch is deleted or replaced. */
  async keep(ref: string, head: string): Promise<void> {
    await this.git.run(['update-ref', ref, head]);
  }

  async merge(branch: string, base: string, head: string, message: string): Promise<MergeResult> {
    const { tree, conflicts } = await this.objects.merge(base, head);
    if (conflicts.length > 0)
      return { merged: false, reason: `it conflicts with ${branch} in ${conflicts.join(', ')}` };
    const known = (await this.git.run(['var', 'GIT_COMMITTER_IDENT'], { allow: [128] })).exitCode === 0;
    const commit = await this.objects.commit(tree, [base, head], message, known ? 'user' : undefined);

    const folder = await this.checkedOutIn(branch);
    // Git itself refuses to overwrite anything that the user has not committed.
    const { exitCode, stderr } = folder
      ? await new Git(folder, this.env).run(['merge', '--quiet', '--ff-only', '--no-overwrite-ignore', commit], {
          allow: [1, 2, 128],
        })
      : await this.git.run(['update-ref', `refs/heads/${branch}`, commit, base], { allow: [128] });
    return exitCode === 0 ? { merged: true } : { merged: false, reason: stderr.replace(/^(error|fatal): /, '').trim() };
  }

  private async checkedOutIn(branch: string): Promise<string> {
    const ref = `refs/heads/${branch}`;
    const lines = await this.git.text(['for-each-ref', '--format=%(refname) %(worktreepath)', ref]);
    const line = lines.split('\n').find((candidate) => candidate.startsWith(`${ref} `));
    return line?.slice(ref.length + 1) ?? '';
  }
}
