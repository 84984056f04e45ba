import { appendFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { AgentEvent } from '../agent/agent.ts';
import { formatDuration } from '../core/duration.ts';
import { InputError, messageOf } from '../core/errors.ts';
import { shorten } from '../core/posts/escape.ts';
import type { Progress } from '../pipeline/host.ts';
import type { AgentOptions } from './options.ts';
import { printable, type Terminal } from './terminal.ts';

interface Line {
  text: string;
  /** Shown only with --verbose-tools. */
  detail?: boolean;
}

/** Prints progress as plain lines, each marked with its issue or task. */
export function progressPrinter(terminal: Terminal, options: AgentOptions): (progress: Progress) => void {
  const logFile = options.logFile && resolve(terminal.cwd, options.logFile);
  try {
    if (logFile) appendFileSync(logFile, '');
  } catch (error) {
    throw new InputError(`Cannot write to the log file: ${messageOf(error)}`);
  }
  return (progress) => {
    // Before anything is shortened, which could leave half of a secret.
    const line = describe(terminal.secrets.maskAll(progress));
    if (!line) return;
    const text = printable(line.text.trimEnd()).replace(/^/gm, `${(progress.task ?? `#${progress.issue}`).padEnd(6)} `);
    if (!line.detail || options.verboseTools) terminal.err(text);
    if (logFile) appendFileSync(logFile, `${text.replace(/^/gm, `${new Date().toISOString()} `)}\n`);
  };
}

function describe(progress: Progress): Line | null {
  switch (progress.kind) {
    case 'state':
      return { text: `→ ${progress.state}` };
    case 'note':
      return { text: progress.text };
    case 'warning':
      return { text: `! ${progress.text}` };
    case 'task':
      return {
        text: `${{ running: 'Started', done: 'Done', stuck: 'Stopped', halted: 'Cut short' }[progress.state]}: ${progress.title}`,
      };
    case 'check': {
      const { command, result, ms } = progress.check;
      const words = { passed: '✓ passed', failed: '✗ failed', 'already-failing': '~ already fails on the base branch' };
      return { text: `${words[result]}: ${command} (${formatDuration(ms)})` };
    }
    case 'agent':
      return describeAgent(progress.event);
  }
}

function describeAgent(event: AgentEvent): Line | null {
  switch (event.kind) {
    case 'text':
      return { text: event.text.replace(/^/gm, '  '), detail: true };
    case 'tool':
      return {
        text: `  ${event.name} ${shorten(event.input.replace(/\s+/g, ' '), 100)}`,
        detail: event.name === 'report',
      };
    case 'tool-result':
      return { text: event.output.trimEnd().replace(/^/gm, '    '), detail: true };
    case 'waiting':
      return { text: `Waiting ${formatDuration(event.ms)}: ${event.reason}` };
    case 'spend':
      return null;
  }
}
