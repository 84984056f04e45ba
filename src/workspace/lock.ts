/**
 * Locks between processes on one machine. A contender puts a file named after its process into the lock's folder, and
 * has the lock if no other living process has one there. So a holder that was killed is in nobody's way, at once.
 */
import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Failure, hasCode } from '../core/errors.ts';

export interface Lock {
  /** Leaves a note that others can read with `lockNote` for as long as the lock is held. */
  note(text: string): void;
  release(): void;
}

const WAIT_LIMIT_MS = 15 * 60_000;

/** Null when another holder has it. */
export async function tryLock(dir: string): Promise<Lock | null> {
  mkdirSync(dir, { recursive: true });
  const name = `${processMark()}${randomUUID()}`;
  const file = join(dir, name);
  while (holders(dir).length === 0) {
    writeFileSync(file, '');
    if (holders(dir).every((holder) => holder === name)) {
      return { note: (text) => writeFileSync(file, text), release: () => rmSync(file, { force: true }) };
    }
    // Two arrived together and both step back.
    rmSync(file);
    await sleep(5 + Math.random() * 25);
  }
  return null;
}

export async function withLock<T>(dir: string, action: () => Promise<T>): Promise<T> {
  const deadline = Date.now() + WAIT_LIMIT_MS;
  let lock = await tryLock(dir);
  while (!lock) {
    if (Date.now() > deadline) throw new Failure(`Another Pullwright process has held ${dir} for 15 minutes.`);
    await sleep(10 + Math.random() * 30);
    lock = await tryLock(dir);
  }
  try {
    return await action();
  } finally {
    lock.release();
  }
}

/** The holder's note, or null when nobody holds the lock. Changes nothing. */
export function lockNote(dir: string): string | null {
  try {
    const holder = readdirSync(dir).find(isAlive);
    return holder ? readFileSync(join(dir, holder), 'utf8') : null;
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return null;
    throw error;
  }
}

function holders(dir: string): string[] {
  return readdirSync(dir).filter((name) => {
    if (isAlive(name)) return true;
    rmSync(join(dir, name), { force: true });
    return false;
  });
}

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
