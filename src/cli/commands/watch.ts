import { basename, resolve } from 'node:path';
import { InputError } from '../../core/errors.ts';
import { openSession, type Session, type SessionOptions } from '../../runtime/session.ts';
import { EXIT, type ExitCode, printable, type Terminal } from '../../runtime/terminal.ts';
import { Backoff } from '../../watch/backoff.ts';
import { WakeTimer } from '../../watch/wake-timer.ts';
import { DEFAULT_INTERVAL_MS, startWatcher } from '../../watch/watcher.ts';
import { claimWatch, type WatchClaim } from '../../watch/watcher-status.ts';
import { findCheckout } from '../../workspace/checkout.ts';
import type { WatchDashboard } from './ui.ts';

type WatchOptions = SessionOptions & { interval?: number; ui?: boolean; port?: number };

interface WatchedFolder {
  root: string;
  terminal: Terminal;
  presence: WatchClaim;
  opening: Backoff;
}

export async function watch(terminal: Terminal, dirs: string[], options: WatchOptions): Promise<ExitCode> {
  if (options.port !== undefined && !options.ui) throw new InputError('--port is for the dashboard. Add --ui.');
  terminal.runsUntilSignal?.();
  const intervalMs = options.interval && options.interval * 1000;
  const places: WatchedFolder[] = [];
  /** Grows when a repository that could not be opened at first can be. */
  const sessions: Session[] = [];
  let dashboard: WatchDashboard | undefined;
  try {
    const found = await Promise.all(
      (dirs.length > 0 ? dirs : ['.']).map((dir) => findCheckout(resolve(terminal.cwd, dir), terminal.env)),
    );
    const checkouts = [...new Map(found.map((checkout) => [checkout.root, checkout])).values()];
    if (options.repo && checkouts.length > 1)
      throw new InputError('--repo names one repository, so it goes with one directory only.');
    for (const checkout of checkouts) {
      const { root } = checkout;
      const own = checkouts.length > 1 ? labelled(terminal, basename(root)) : terminal;
      const opening = new Backoff(own, intervalMs ?? DEFAULT_INTERVAL_MS.otherwise);
      places.push({ root, terminal: own, presence: await claimWatch(checkout), opening });
    }
    if (options.ui) dashboard = await (await import('./ui.ts')).serveForWatch(terminal, options);
    return await watchPlaces(terminal, places, sessions, { ...options, intervalMs, dashboard });
  } finally {
    await dashboard?.close();
    for (const { presence } of places) presence.release();
    for (const session of sessions) await session.close();
  }
}

async function watchPlaces(
  terminal: Terminal,
  places: WatchedFolder[],
  sessions: Session[],
  options: WatchOptions & { intervalMs?: number; dashboard?: WatchDashboard },
): Promise<ExitCode> {
  const hopeless = new AbortController();
  const signal = AbortSignal.any([terminal.signal, hopeless.signal]);
  const watcher = startWatcher([], {
    signal,
    intervalMs: options.intervalMs,
    onProblem: ({ checkout }, problem) => places.find(({ root }) => root === checkout.root)?.presence.report(problem),
  });
  const misconfigured = new Set<WatchedFolder>();

  async function open(place: WatchedFolder): Promise<Session> {
    try {
      const settings = { ...options, dir: place.root, unattended: true };
      const session = await openSession(place.terminal, settings);
      if (options.dashboard) {
        const own = await openSession(place.terminal, settings);
        sessions.push(own);
        options.dashboard.add(watcher, session, own);
      }
      return session;
    } catch (error) {
      if (error instanceof InputError) misconfigured.add(place);
      throw error;
    }
  }

  async function join(place: WatchedFolder): Promise<void> {
    const wakeTimer = new WakeTimer(signal);
    while (!signal.aborted) {
      const session = await place.opening.attempt(() => open(place));
      place.presence.report(place.opening.problem);
      if (session) {
        sessions.push(session);
        watcher.add(session);
        place.terminal.err(printable(`Watching ${session.host.forge.repository.name}, and its .pullwright/inbox/.`));
        return;
      }
      // With nothing to watch, and nothing that waiting would mend, the user should know at once.
      if (sessions.length === 0 && misconfigured.size === places.length) hopeless.abort();
      await wakeTimer.sleep(place.opening.remainingMs);
    }
  }

  await Promise.all(places.map(join));
  await watcher.done;
  return hopeless.signal.aborted ? EXIT.badInput : EXIT.ok;
}

/** Several repositories each have an issue 1. */
function labelled(terminal: Terminal, name: string): Terminal {
  const label = (text: string): string => text.replace(/^/gm, () => `[${printable(name)}] `);
  const { screen } = terminal;
  return {
    ...terminal,
    err: (text) => terminal.err(label(text)),
    screen: screen && { pin: (lines) => screen.pin(() => lines().map(label)) },
  };
}
