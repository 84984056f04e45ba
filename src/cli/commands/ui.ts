import { once } from 'node:events';
import { Project } from '../../ui/project.ts';
import type { Site } from '../../ui/routes.ts';
import { OnDemand } from '../../ui/runner.ts';
import { startDashboard } from '../../ui/server.ts';
import type { ForgeOptions, WorkOptions } from '../options.ts';
import { withSession } from '../session.ts';
import { EXIT, type ExitCode, printJson, type Terminal } from '../terminal.ts';

type UiOptions = ForgeOptions & WorkOptions & { port?: number };

export function ui(terminal: Terminal, options: UiOptions, demo?: Site['demo']): Promise<ExitCode> {
  return withSession(terminal, options, async (session) => {
    const runner = new OnDemand(terminal, options);
    await serveDashboard(terminal, { projects: [new Project(session, runner)], demo }, options);
    await runner.finished();
    return EXIT.ok;
  });
}

/** Until the terminal's signal fires. */
export async function serveDashboard(
  terminal: Terminal,
  site: Omit<Site, 'secrets'>,
  { port, json }: { port?: number; json?: boolean },
): Promise<void> {
  const { url, close } = await startDashboard({ ...site, secrets: terminal.secrets }, port);
  if (json) printJson(terminal, { url });
  else terminal.out(`The dashboard is at ${url}`);
  terminal.err('Whoever has this address can start agents and merge their work. Press Ctrl+C to stop.');
  if (!terminal.signal.aborted) await once(terminal.signal, 'abort');
  await close();
}
