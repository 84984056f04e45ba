import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { Failure } from '../../core/errors.ts';
import { type Comment, type Issue, type Pull, parseBranchName } from '../../core/issue.ts';
import { type Label, sameLabel } from '../../core/labels.ts';
import type { Checkout } from '../../workspace/checkout.ts';
import type { Forge, MergeResult, PullText, Repository } from '../forge.ts';
import { Branches } from './branches.ts';
import { Store, type StoredIssue, type StoredPull } from './store.ts';
import { commentView, issueView, pullView, withImpliedEvents } from './views.ts';

/** With `readOnly`, what the forge notices about branches is not written down. */
export async function openLocalForge(
  checkout: Checkout,
  env: Record<string, string>,
  { readOnly = false }: { readOnly?: boolean } = {},
): Promise<Forge> {
  const store = new Store(checkout.stateDir);
  const branches = new Branches(checkout.git, env);
  const stored = store.forge()?.defaultBranch;
  const defaultBranch = stored && (await branches.heads()).has(stored) ? stored : await branches.guessDefault();
  const repository = { name: basename(checkout.root), defaultBranch, remote: { url: checkout.root } };
  return new LocalForge(repository, store, branches, readOnly);
}

class LocalForge implements Forge {
  readonly repository: Repository;
  private readonly store: Store;
  private readonly branches: Branches;
  private readonly readOnly: boolean;

  constructor(repository: Repository, store: Store, branches: Branches, readOnly: boolean) {
    this.repository = repository;
    this.store = store;
    this.branches = branches;
    this.readOnly = readOnly;
  }

  async issue(number: number): Promise<Issue | null> {
    const stored = this.readIssue(number);
    return stored && this.view(stored, await this.pulls((pull) => parseBranchName(pull.branch)?.issue === number));
  }

  async issues(closed: 'none' | 'all' | { withAnyLabel: string[] }): Promise<Issue[]> {
    const labels = typeof closed === 'object' ? closed.withAnyLabel : [];
    const pulls = await this.pulls(() => true);
    return this.store
      .numbers('issues')
      .flatMap((number) => this.readIssue(number) ?? [])
      .filter((issue) => issue.state === 'open' || closed === 'all' || issue.labels.some((name) => has(labels, name)))
      .map((issue) => this.view(issue, pulls));
  }

  createIssue(title: string, body: string): Promise<{ number: number; url: string }> {
    return this.store.change(() => {
      const number = this.store.nextNumber();
      this.store.saveForge({
        version: 1,
        lastComment: 0,
        ...this.store.forge(),
        defaultBranch: this.repository.defaultBranch,
      });
      this.store.save({ version: 1, number, title, createdAt: now(), state: 'open', labels: [], body, events: [] });
      return { number, url: this.store.path('issues', number) };
    });
  }

  closeIssue(number: number): Promise<void> {
    return this.changeIssue(number, () => ({ state: 'closed' }));
  }

  changeLabels(number: number, { add, remove }: { add: Label[]; remove: string[] }): Promise<void> {
    return this.changeIssue(number, ({ labels }) => {
      const added = add.map((label) => label.name).filter((name) => !has(labels, name));
      return { labels: [...labels.filter((name) => !has(remove, name)), ...added] };
    });
  }

  comment(number: number, body: string): Promise<Comment> {
    return this.store.change(() => {
      const item = this.readIssue(number) ?? this.existing(this.store.pull(number), number);
      const forge = this.store.forge() ?? { version: 1, defaultBranch: this.repository.defaultBranch, lastComment: 0 };
      const id =
        item.events.reduce((last, event) => Math.max(last, 'id' in event ? event.id : 0), forge.lastComment) + 1;
      const comment = { kind: 'comment' as const, id, at: now(), body };
      this.store.saveForge({ ...forge, lastComment: id });
      item.events.push(comment);
      this.store.save(item);
      return commentView(comment);
    });
  }

  editComment(number: number, id: number, body: string): Promise<boolean> {
    return this.store.change(() => {
      const item = this.readIssue(number) ?? this.existing(this.store.pull(number), number);
      const comment = item.events.find((event) => event.kind === 'comment' && event.id === id);
      if (comment?.kind !== 'comment') return false;
      Object.assign(comment, { body, editedAt: now() });
      this.store.save(item);
      return true;
    });
  }

  async pull(number: number): Promise<Pull | null> {
    return (await this.pulls((pull) => pull.number === number))[0] ?? null;
  }

  pullRef(pull: Pick<Pull, 'number'>): string {
    return `refs/pull/${pull.number}/head`;
  }

  async openPull({
    title,
    body,
    draft,
    branch,
    baseBranch,
  }: PullText & { branch: string; baseBranch: string }): Promise<Pull> {
    await this.pulls((pull) => pull.branch === branch);
    return this.store.change(async () => {
      const open = this.storedPulls().find((pull) => pull.branch === branch && pull.state === 'open');
      if (open) return this.pullView(open);
      const heads = await this.branches.heads();
      const [head, base] = [heads.get(branch), heads.get(baseBranch)];
      if (!head || !base)
        throw new Failure(`Cannot open a pull request: there is no branch ${head ? baseBranch : branch}.`);
      if (await this.branches.contains(base, head)) {
        throw new Failure(`Cannot open a pull request: ${branch} has nothing that ${baseBranch} lacks.`);
      }
      const pull: StoredPull = {
        ...{ version: 1, number: this.store.nextNumber(), title, createdAt: now(), state: 'open', draft },
        ...{ branch, baseBranch, head, closedAt: null, body, reviews: [], events: [] },
      };
      await this.branches.keep(this.pullRef(pull), head);
      this.store.save(pull);
      return this.pullView(pull);
    });
  }

  updatePull(number: number, change: Partial<PullText>): Promise<void> {
    return this.changePull(number, () => change);
  }

  postReview(number: number, review: { commit: string; body: string }): Promise<void> {
    return this.changePull(number, ({ reviews }) => ({ reviews: [...reviews, { at: now(), ...review }] }));
  }

  async merge(number: number, head: string): Promise<MergeResult> {
    const pull = this.existing(await this.pull(number), number);
    if (pull.state === 'merged' && pull.head === head) return { merged: true };
    if (pull.state !== 'open') return { merged: false, reason: `it is ${pull.state} already` };
    if (pull.draft) return { merged: false, reason: 'it is a draft' };
    if (pull.head !== head) return { merged: false, reason: `${pull.branch} has moved` };
    const base = (await this.branches.heads()).get(pull.baseBranch);
    if (!base) return { merged: false, reason: `there is no branch ${pull.baseBranch}` };
    const result = await this.branches.merge(pull.baseBranch, base, head, `Merge #${number}: ${pull.title}`);
    if (result.merged) await this.changePull(number, () => ({ state: 'merged', closedAt: now() }));
    return result;
  }

  /** As on GitHub, a pull request follows its branch: merged by hand it is merged, and deleted it is closed. */
  private async pulls(wanted: (pull: StoredPull) => boolean): Promise<Pull[]> {
    const stored = this.storedPulls().filter(wanted);
    const heads = stored.some((pull) => pull.state === 'open')
      ? await this.branches.heads()
      : new Map<string, string>();
    const pulls: Pull[] = [];
    for (const pull of stored) {
      const change = await this.followBranch(pull, heads);
      if (change && !this.readOnly) {
        await this.branches.keep(this.pullRef(pull), change.head);
        await this.changePull(pull.number, () => change);
      }
      pulls.push(this.pullView({ ...pull, ...change }));
    }
    return pulls;
  }

  private async followBranch(
    pull: StoredPull,
    heads: Map<string, string>,
  ): Promise<Pick<StoredPull, 'head' | 'state' | 'closedAt'> | null> {
    if (pull.state !== 'open') return pull.closedAt ? null : { head: pull.head, state: pull.state, closedAt: now() };
    const head = heads.get(pull.branch) ?? pull.head;
    const base = heads.get(pull.baseBranch);
    if (base && (await this.branches.contains(base, head))) return { head, state: 'merged', closedAt: now() };
    if (!heads.has(pull.branch)) return { head, state: 'closed', closedAt: now() };
    return head === pull.head && !pull.closedAt ? null : { head, state: 'open', closedAt: null };
  }

  private storedPulls(): StoredPull[] {
    return this.store.numbers('pulls').flatMap((number) => this.store.pull(number) ?? []);
  }

  private readIssue(number: number): StoredIssue | null {
    const issue = this.store.issue(number);
    return issue && withImpliedEvents(issue, statSync(this.store.path('issues', number)).mtime.toISOString());
  }

  private view(issue: StoredIssue, pulls: Pull[]): Issue {
    const own = pulls.filter((pull) => parseBranchName(pull.branch)?.issue === issue.number);
    return issueView(issue, this.store.path('issues', issue.number), own);
  }

  private pullView(pull: StoredPull): Pull {
    return pullView(pull, this.store.path('pulls', pull.number));
  }

  private changeIssue(number: number, change: (issue: StoredIssue) => Partial<StoredIssue>): Promise<void> {
    return this.store.change(() => {
      const issue = this.existing(this.readIssue(number), number);
      this.store.save(withImpliedEvents({ ...issue, ...change(issue) }, now()));
    });
  }

  private changePull(number: number, change: (pull: StoredPull) => Partial<StoredPull>): Promise<void> {
    return this.store.change(() => {
      const pull = this.existing(this.store.pull(number), number);
      this.store.save({ ...pull, ...change(pull) });
    });
  }

  private existing<T>(item: T | null, number: number): T {
    if (item === null) throw new Failure(`There is no #${number} in ${this.repository.name}.`);
    return item;
  }
}

function has(labels: string[], name: string): boolean {
  return labels.some((label) => sameLabel(label, name));
}

function now(): string {
  return new Date().toISOString();
}
