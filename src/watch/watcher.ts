import { drive } from '../cli/drive.ts';
import { exitCodeFor } from '../cli/failure.ts';
import type { Session } from '../cli/session.ts';
import { Alarm } from './alarm.ts';

export interface WatchOptions {
  /** Ends the watcher. The sessions' own signal, which ends their agents, should fire with it. */
  signal: AbortSignal;
  /** How often a repository is asked whether anything changed. */
  intervalMs?: number;
}

export interface Watcher {
  /** Looks at this repository, or this issue of it, now and not at the next poll. */
  wake(session: Session, issue?: number): void;
  /** Settles when the signal has fired and all work has ended. */
  done: Promise<void>;
}

/** Keeps these repositories moving. Open the sessions with `unattended`, and close them after `done`. */
export function startWatcher(sessions: Session[], { signal, intervalMs = 2000 }: WatchOptions): Watcher {
  const alarms = new Map(sessions.map((session) => [session, new Alarm(signal)]));
  const loops = [...alarms].map(async ([session, alarm]) => {
    while (!signal.aborted) {
      await drive(session, {}).catch((error: unknown) => exitCodeFor(error, session.terminal));
      await alarm.sleep(intervalMs);
    }
  });
  return { wake: (session) => alarms.get(session)?.ring(), done: Promise.all(loops).then(() => {}) };
}
