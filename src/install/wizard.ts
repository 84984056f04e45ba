/** The dialog in a terminal. It draws on stderr, which leaves stdout to --json. */
import * as clack from '@clack/prompts';
import { Failure } from '../core/errors.ts';
import type { Dialog } from './dialog.ts';
import { wrap } from './wrap.ts';

export function openWizard(signal: AbortSignal): Dialog & { close(text: string): void } {
  const common = { output: process.stderr };
  // A prompt never stops listening to its signal, and Node warns of the eleventh listener.
  const asking = (message: string) => ({ ...common, message, signal: AbortSignal.any([signal]) });

  async function answer<T>(prompt: Promise<T | symbol>): Promise<T> {
    const value = await prompt;
    if (typeof value !== 'symbol') return value;
    throw new Failure('Cancelled, and nothing was changed.');
  }

  clack.intro('Set up Pullwright', common);
  return {
    say: (text) => clack.log.message(wrapped(text), common),
    warn: (text) => clack.log.warn(wrapped(text), common),
    // Not a box, whose borders and line breaks would get into a command that is copied from it.
    show: (title, text) => clack.log.info(`${title}\n${text}`, common),
    confirm: (message, initialValue) => answer<boolean>(clack.confirm({ ...asking(message), initialValue })),
    close: (text) => clack.outro(text, common),
    prompts: {
      select: <T extends string>(message: string, options: { value: T }[], initialValue?: T) =>
        answer<T>(clack.select({ ...asking(message), options: options as clack.Option<T>[], initialValue })),
      async text(message, { initial, problem }) {
        const validate = (value = ''): string | undefined => problem(value.trim());
        return (
          (await answer<string>(clack.text({ ...asking(message), initialValue: initial, validate }))) ?? ''
        ).trim();
      },
      secret: async (message) => ((await answer<string>(clack.password(asking(message)))) ?? '').trim(),
    },
  };
}

function wrapped(text: string): string {
  return wrap(text, (process.stderr.columns || 80) - 4);
}
