import { type Comment, commentsOf, type Issue, type Writing } from './issue.ts';
import { ownWords } from './markdown.ts';
import { isOurs } from './posts/marker.ts';

const BARE_VERBS = ['help', 'status', 'review', 'stop'] as const;
const GUIDED_VERBS = ['plan', 'retry', 'resume'] as const;

export interface Command {
  /** `request` is anything that is not a fixed command. */
  verb: (typeof BARE_VERBS)[number] | (typeof GUIDED_VERBS)[number] | 'request';
  /** What follows the verb; all of a request. */
  text: string;
}

export interface GivenCommand extends Command {
  comment: Comment;
}

/** "plan looks good" and "retry logic is wrong" talk about a plan or a retry; they do not ask for one. */
const VERB_AS_NOUN =
  /^[ \t]+(?!it\b|this\b|that\b|there\b)([\w-]+[ \t]+)?(is|isn't|are|was|looks?|seems?|should|has|needs|does|doesn't)\b/i;

/** The first line that starts with the command word, outside quotes and code. */
export function parseCommand(body: string, word: string): Command | null {
  if (!body.toLowerCase().includes(word.toLowerCase())) return null;
  const escaped = word.replace(/[^\w]/g, '\\$&');
  const found = new RegExp(`^ {0,3}${escaped}(?=$|\\s|[,:]\\s)[,:]?`, 'im').exec(ownWords(body));
  if (!found) return null;

  const text = body.slice(found.index + found[0].length).trim();
  if (text === '') return { verb: 'help', text };
  const [, first = '', rest = ''] = /^(?:please\s+)?(\w*)([\s\S]*)$/i.exec(text) ?? [];
  const bare = BARE_VERBS.find((verb) => verb === first.toLowerCase());
  if (bare && /^[ \t,]*(please)?[ \t.!?]*(\r?\n|$)/i.test(rest)) return { verb: bare, text: '' };
  const guided = GUIDED_VERBS.find((verb) => verb === first.toLowerCase());
  if (guided && /^[,:.!]?(\s|$)/.test(rest) && !VERB_AS_NOUN.test(rest)) {
    return { verb: guided, text: rest.replace(/^[\s,:.!]+/, '') };
  }
  return { verb: 'request', text };
}

/** Written by a writer, and changed by nobody else since. */
export function byWriter(writing: Writing): boolean {
  return writing.author.writer && (writing.lastEdit?.by.writer ?? true) && !isOurs(writing);
}

/** Only writers give commands. */
export function commandIn(comment: Comment, word: string): Command | null {
  return byWriter(comment) ? parseCommand(comment.body, word) : null;
}

export function commandsOf(issue: Issue, word: string): GivenCommand[] {
  return commentsOf(issue).flatMap((comment) => {
    const command = commandIn(comment, word);
    return command ? [{ ...command, comment }] : [];
  });
}

/** These three tell us to go on, and vouch for what outsiders have written so far. */
export function isGoAhead(command: Command | null): boolean {
  return GUIDED_VERBS.some((verb) => verb === command?.verb);
}
