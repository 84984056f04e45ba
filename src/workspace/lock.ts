/**
 * Locks between processes on one machine. A contender puts a file named after its process into the lock's folder, and
 * has the lock if no other living process has one there. So a holder that was killed is in nobody's way, at once.
 */
import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Failure, hasCode } from '../core/errors.ts';
import { isAlive, processMark } from './process-mark.ts';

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
