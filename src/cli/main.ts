#!/usr/bin/env node
import { Secrets } from '../core/secrets.ts';
import { runProgram } from './program.ts';

// A reader such as `head` may stop listening. That is no reason to drop the work.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
  });
}

const interruption = new AbortController();
const SIGNAL_EXIT_CODES = { SIGINT: 130, SIGTERM: 143, SIGHUP: 129 };
for (const [signal, exitCode] of Object.entries(SIGNAL_EXIT_CODES)) {
  process.on(signal, () => {
    if (interruption.signal.aborted) process.exit(exitCode);
    process.stderr.write('\nStopping. Finished tasks are kept, and the next run goes on from them.\n');
    interruption.abort(exitCode);
  });
}

const env = process.env as Record<string, string>;
const secrets = new Secrets(env);
const exitCode = await runProgram(process.argv.slice(2), {
  cwd: process.cwd(),
  env,
  secrets,
  out: (text) => process.stdout.write(`${secrets.mask(text)}\n`),
  err: (text) => process.stderr.write(`${secrets.mask(text)}\n`),
  interactive: Boolean(process.stdin.isTTY && process.stderr.isTTY),
  columns: process.stdout.columns,
  signal: interruption.signal,
});
process.exitCode = interruption.signal.aborted ? interruption.signal.reason : exitCode;
