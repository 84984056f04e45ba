#!/usr/bin/env node
import { Secrets } from '../core/text/secrets.ts';
import { TtyScreen } from '../runtime/screen.ts';
import { runProgram } from './program.ts';

// Zod would compile each schema, which pays only after more uses than a command has. It is not loaded yet.
Object.assign(globalThis, { __zod_globalConfig: { jitless: true } });

// A reader such as `head` may stop listening. That is no reason to drop the work.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
  });
}

const redraws = process.stderr.isTTY && process.env.TERM !== 'dumb' && !process.env.CI;
const screen = redraws ? new TtyScreen(process.stderr) : undefined;
function write(stream: NodeJS.WriteStream, text: string): void {
  screen?.erase();
  stream.write(`${text}\n`);
}

let endsBySignal = false;
const interruption = new AbortController();
const SIGNAL_EXIT_CODES = { SIGINT: 130, SIGTERM: 143, SIGHUP: 129 };
for (const [signal, exitCode] of Object.entries(SIGNAL_EXIT_CODES)) {
  process.on(signal, () => {
    screen?.erase();
    if (interruption.signal.aborted) process.exit(exitCode);
    write(
      process.stderr,
      endsBySignal ? '\nStopping.' : '\nStopping. Whatever is finished is kept, and the next start goes on from there.',
    );
    interruption.abort(exitCode);
  });
}

const env = process.env as Record<string, string>;
const secrets = new Secrets(env);
const exitCode = await runProgram(process.argv.slice(2), {
  cwd: process.cwd(),
  env,
  secrets,
  out: (text) => write(process.stdout, secrets.mask(text)),
  err: (text) => write(process.stderr, secrets.mask(text)),
  interactive: Boolean(process.stdin.isTTY && process.stderr.isTTY),
  columns: process.stdout.columns,
  signal: interruption.signal,
  screen,
  runsUntilSignal() {
    endsBySignal = true;
  },
});
process.exitCode = interruption.signal.aborted && !endsBySignal ? interruption.signal.reason : exitCode;
