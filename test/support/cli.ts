import { join } from 'node:path';
import { execa } from 'execa';
import { inject, onTestFinished } from 'vitest';

/** Starts the built CLI with exactly this environment. Await it for `{ exitCode, stdout, stderr }`. */
export function cli(args, { cwd, env, input }) {
  const child = execa(process.execPath, [join(inject('built'), 'dist/cli.js'), ...args], {
    cwd,
    env,
    extendEnv: false,
    reject: false,
    ...(input === undefined ? { stdin: 'ignore' } : { input }),
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  return child;
}
