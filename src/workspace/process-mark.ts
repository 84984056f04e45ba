import { readFileSync } from 'node:fs';
import { hasCode } from '../core/errors.ts';

/** Names this process in a way that no later one shares. */
export function processMark(): string {
  return `${process.pid}_${startTime(process.pid)}_`;
}

/** Whether the process whose mark this name starts with is still there. */
export function isAlive(name: string): boolean {
  const [, pid, started] = /^(\d+)_(\d*)_/.exec(name) ?? [];
  if (!pid) return false;
  try {
    process.kill(Number(pid), 0);
  } catch (error) {
    return hasCode(error, 'EPERM');
  }
  return startTime(Number(pid)) === started;
}

/** Tells a process from a later one with the same id, and from its own zombie. Empty where there is no /proc. */
function startTime(pid: number): string {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return fields[0] === 'Z' ? '' : (fields[19] ?? '');
  } catch {
    return '';
  }
}
