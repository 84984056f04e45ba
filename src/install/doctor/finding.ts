import { Failure } from '../../core/errors.ts';

export type Status = 'ok' | 'warning' | 'failure' | 'skipped';

/** What one check saw. A failure stops Pullwright from working; a warning does not. */
export interface Finding {
  status: Status;
  message: string;
  fix: string | null;
}

export const REINSTALL = 'Run "pullwright install-ci", and commit what it writes.';

export function ok(message: string): Finding {
  return { status: 'ok', message, fix: null };
}

export function skipped(message: string): Finding {
  return { status: 'skipped', message, fix: null };
}

export function warning(message: string, fix: string): Finding {
  return { status: 'warning', message, fix };
}

export function failure(message: string, fix: string): Finding {
  return { status: 'failure', message, fix };
}

/** Our errors end with what to do, so the last sentence is the fix. */
export function fromError(error: unknown, status: 'warning' | 'failure', usualFix: string): Finding {
  if (!(error instanceof Failure)) throw error;
  const [, message, fix] = /^([^\n]+?[.?]) ([A-Z][^\n]+)$/.exec(error.message) ?? [];
  return { status, message: message ?? error.message, fix: fix ?? usualFix };
}

/** One line for all of a check's findings when none of them is a problem. */
export function orOk(findings: (Finding | false | undefined)[], message: string): Finding[] {
  const found = findings.filter((finding) => typeof finding === 'object');
  return found.length > 0 ? found : [ok(message)];
}
