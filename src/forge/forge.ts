import type { Comment, Issue, Pull } from '../core/issue.ts';
import type { Label } from '../core/labels.ts';

export type { Label };

/**
 * Where issues and pull requests live. Branches are not its business: those move by git.
 *
 * A method that fails throws a `Failure` with a message for the user, or an `InputError` when the token or the
 * repository's name is at fault. A failed read is never reported as an empty one.
 */
export interface Forge {
  readonly repository: Repository;

  /** Null when there is no such issue, also when the number is a pull request's. */
  issue(number: number): Promise<Issue | null>;
  /** Every open issue and the chosen closed ones, lowest number first. */
  issues(closed: 'none' | 'all' | { withAnyLabel: string[] }): Promise<Issue[]>;
  createIssue(title: string, body: string): Promise<{ number: number; url: string }>;
  /** Closes the issue as completed. Harmless when it is closed already. */
  closeIssue(number: number): Promise<void>;
  /** Creates labels that the repository lacks, and leaves the issue's other labels alone. Names ignore case. */
  changeLabels(number: number, change: { add: Label[]; remove: string[] }): Promise<void>;

  /** Comments on an issue or a pull request. */
  comment(number: number, body: string): Promise<Comment>;
  /** False when the comment is gone. */
  editComment(number: number, id: number, body: string): Promise<boolean>;

  /** Any pull request, also one from a fork. Its commits can be fetched from `pullRef`. */
  pull(number: number): Promise<Pull | null>;
  /** The ref on the git remote that holds this pull request's head. */
  pullRef(pull: Pull): string;
  /** When the branch has an open pull request already, returns that one unchanged. */
  openPull(pull: PullText & { branch: string; baseBranch: string }): Promise<Pull>;
  updatePull(number: number, change: Partial<PullText>): Promise<void>;
  /** Posts a review that neither approves nor blocks: nobody may do either on their own pull request. */
  postReview(number: number, review: { commit: string; body: string }): Promise<void>;
  /** Merges by a method that the repository allows, and only if the head is still `head`. Drafts are refused. */
  merge(number: number, head: string): Promise<MergeResult>;
}

export interface Repository {
  /** `owner/name`, or the folder's name on the local forge. */
  name: string;
  defaultBranch: string;
  remote: GitRemote;
}

export interface GitRemote {
  /** A URL or an absolute path. Never holds a credential. */
  url: string;
  /** The value of the HTTP `Authorization` header for that URL. */
  authorization?: string;
}

export interface PullText {
  title: string;
  body: string;
  draft: boolean;
}

/** A refusal is an answer (a conflict, a branch rule, a moved head). Getting no answer throws. */
export type MergeResult = { merged: true } | { merged: false; reason: string };
