/** How install-ci talks to the person who runs it. */
export interface Dialog {
  say(text: string): void;
  warn(text: string): void;
  show(title: string, text: string): void;
  /** `usual` is what --yes answers. */
  confirm(question: string, usual: boolean): Promise<boolean>;
  /** Null when nobody is there to answer. */
  prompts: Prompts | null;
}

export interface Option<T> {
  value: T;
  label: string;
  hint?: string;
}

export interface Prompts {
  select<T extends string>(question: string, options: Option<T>[], initial?: T): Promise<T>;
  /** `problem` says what is wrong with an answer. The answer is trimmed. */
  text(question: string, options: { initial?: string; problem(answer: string): string | undefined }): Promise<string>;
  /** Not shown while it is typed. Empty when it is skipped. */
  secret(question: string): Promise<string>;
}

/** Without `yes`, nothing that we would have asked about is done. */
export function unattendedDialog(print: (text: string) => void, yes: boolean): Dialog {
  return {
    say: print,
    warn: (text) => print(`warning: ${text}`),
    show: (title, text) => print(`\n${title}\n${text.replace(/^(?=.)/gm, '  ')}\n`),
    confirm: async (_, usual) => yes && usual,
    prompts: null,
  };
}
