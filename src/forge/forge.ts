import { Failure } from '../core/errors.ts';
import type { Comment, Issue, Pull, Reaction, Remark } from '../core/issue/issue.ts';
import type { Label } from '../core/issue/labels.ts';
import type { OpenTitle } from '../core/issue/related.ts';

export type { Label };

/**
 * Where issues and pull requests live. Branches are moved with git, not through this interface.
 *
 * A method that fails throws a `Failure` with a message for the user, or an `InputError` when the token or the
 * repository's name is at fault. A failed read is never reported as an empty one.
 */
export interface Forge {
  readonly repository: Repository;
  readonly capabilities: Capabilities;
  /** The default branch's commit when the forge was opened, if knowing it can save a fetch over the network. */
  readonly headAtOpening?: string;
  /** Whose token it is. `identity` is a git author, `Name <address>`, that the forge links to that account. */
  readonly account: { login: string; identity: string } | null;
  /** Null when the forge signs nothing for this token. */
  readonly signer: Signer | null;
  /** Whether a rule lets only signed commits onto this branch. */
  requiresSignatures(branch: string): Promise<boolean>;

  /**
   * Cheap to ask for again and again. It differs from the last one when an issue, a pull request or the CI of one of
   * these commits has changed, except perhaps for a change within the same second.
   */
  fingerprint(commits: string[]): Promise<string>;

  /** Null when there is no such issue, also when the number is a pull request's. */
  issue(number: number): Promise<Issue | null>;
  /** Every open issue and the chosen closed ones, lowest number first. */
  issues(closed: 'none' | 'all' | { withAnyLabel: string[] }): Promise<Issue[]>;
  createIssue(title: string, body: string): Promise<{ number: number; url: string }>;
  /** Closes the issue as completed. Harmless when it is closed already. */
  closeIssue(number: number): Promise<void>;
  /** Creates labels that the repository lacks, and leaves the issue's other labels alone. Names ignore case. */
  changeLabels(number: number, change: { add: Label[]; remove: string[] }): Promise<void>;

  /** Comments on an issue or a pull request. Throws `Locked` when we may not. */
  comment(number: number, body: string): Promise<Comment>;
  /** False when the comment is gone, or the conversation is locked. */
  editComment(number: number, id: number, body: string): Promise<boolean>;

  /** Harmless when the comment is gone. */
  deleteComment(number: number, id: number): Promise<void>;
  /** Harmless when the reaction is there already, the remark is gone, or the conversation is locked. */
  react(number: number, remark: Remark, reaction: Reaction): Promise<void>;
  /** The bytes of a file attached to some text. Null for any address that is not the forge's own, and for a bad one. */
  attachment(url: string): Promise<Uint8Array | null>;

  /** The open pull requests that changed most recently, at most 50 of them. */
  recentPulls(): Promise<Pull[]>;
  /** Of the open issues and pull requests that changed most recently, at most 100 of each. */
  openTitles(): Promise<OpenTitle[]>;
  /** Any pull request, also one from a fork. Its commits can be fetched from `pullRef`. */
  pull(number: number): Promise<Pull | null>;
  /** The ref on the git remote that holds this pull request's head. */
  pullRef(pull: Pull): string;
  /** When the branch has an open pull request already, returns that one unchanged. */
  openPull(pull: PullText & { branch: string; baseBranch: string }): Promise<Pull>;
  updatePull(number: number, change: Partial<PullText>): Promise<void>;
  /** Harmless when it is closed already. */
  closePull(number: number): Promise<void>;
  /** The branch of every open pull request that is from this repository. */
  openBranches(): Promise<{ number: number; branch: string }[]>;
  /** Asks these logins and `org/team`s, unless anyone has ever been asked by us. Gives those that cannot be asked. */
  requestReview(number: number, reviewers: string[]): Promise<string[]>;
  /**
   * Posts a review that neither approves nor blocks: nobody may do either on their own pull request.
   * Throws `ReviewPending` while the token's user has an unsubmitted one there.
   */
  postReview(number: number, review: NewReview): Promise<void>;
  /** Answers in the thread that starts with this comment. False when the thread is gone, or takes no reply now. */
  replyInThread(number: number, firstComment: number, body: string): Promise<boolean>;
  /** Harmless when the thread is gone. */
  resolveThread(number: number, firstComment: number): Promise<void>;
  /** The commit need not have a pull request yet. False when the token may not set statuses. */
  setStatus(commit: string, status: CommitStatus): Promise<boolean>;
  /** The end of a CI job's log, at most a few megabytes of it. Null when it has expired or may not be read. */
  jobLog(job: number): Promise<string | null>;
  /** Merges by a method that the repository allows, and only if the head is still `head`. Drafts are refused. */
  merge(number: number, head: string): Promise<MergeResult>;
}

export interface Signer {
  /** Makes a commit from a tree and parents that the forge has. `problem` says why it is not verified, if it is not. */
  commit(
    tree: string,
    parents: string[],
    message: string,
  ): Promise<{ id: string; tree: string; problem: string | null }>;
  /** Points an existing ref at a commit, so that git can fetch it. */
  moveRef(ref: string, commit: string): Promise<void>;
}

/** What differs between forges, for code that must not know which one it has. */
export interface Capabilities {
  /** People can comment, label and merge on its own pages. Otherwise they do so through our commands. */
  webPages: boolean;
  /** Reading it costs neither a request nor quota. */
  freeReads: boolean;
  /** It runs the repository's workflows on pull requests. */
  workflows: boolean;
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
export type MergeResult =
  | { merged: true }
  | {
      merged: false;
      reason: string;
      /** Set when it waits for the forge's test merge, for required checks to finish, or for threads to be resolved. */
      blocker?: 'mergeability' | 'checks' | 'threads';
    };

export interface NewReview {
  commit: string;
  body: string;
  /** On lines of the new file that are in the diff. A single one that is not makes the whole review `CommentOutsideDiff`. */
  comments?: { path: string; line: number; startLine?: number; body: string }[];
}

/** The forge refused a review because of where its comments are. Nothing was posted. */
export class CommentOutsideDiff extends Failure {}

/** A user can have only one unsubmitted review on a pull request, and it blocks every other. Nothing was posted. */
export class ReviewPending extends Failure {}

/** The conversation is locked, and we are not among those who may still write in it. */
export class Locked extends Failure {}

export interface CommitStatus {
  context: `pullwright/${string}`;
  state: 'success' | 'failure' | 'error';
  /** At most 140 characters. */
  description: string;
  url: string | null;
}
