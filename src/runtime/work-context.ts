import { accessSync, constants } from 'node:fs';
import { basename, isAbsolute, join } from 'node:path';
import type { Role } from '../agent/agent.ts';
import { loginWarnings, selectAgent } from '../agent/select.ts';
import { secretVariables, withOwnChoice } from '../core/config/agents.ts';
import { mcpVariables } from '../core/config/mcp.ts';
import { memoize } from '../core/memoize.ts';
import { shellQuote } from '../core/text/shell-quote.ts';
import type { ReadContext, WorkContext } from '../pipeline/host.ts';
import type { Sandbox } from '../workspace/confinement.ts';
import { commandEnvironment } from '../workspace/environment.ts';
import { availableMemory } from '../workspace/memory.ts';
import { openSandbox } from '../workspace/sandbox/open.ts';
import type { Terminal } from './terminal.ts';

/** The context that the CLI and the Action share. */
export interface WorkSession {
  host: ReadContext;
  terminal: Terminal;
  checkout: { root: string };
  cacheDir: string;
}

/** A session opens many work contexts, and probes and warns only once for each config that it reads. */
const sandboxes = new WeakMap<ReadContext['config'], Promise<Sandbox | null>>();

/** What the work stage needs. Throws at once, before any work, if an agent or its key is missing. */
export async function openWorkContext(
  session: WorkSession,
  roles: Role[] = ['plan', 'implement', 'fix', 'review', 'respond'],
): Promise<WorkContext> {
  const { host, terminal, cacheDir } = session;
  const { forge, clone, config, report } = host;
  host.secrets.addVariables(terminal.env, [...secretVariables(config), ...mcpVariables(config.mcp)]);
  const agentFor: WorkContext['agentFor'] = (role, { lastAttempt, choice }) =>
    selectAgent(withOwnChoice(config, role, choice), terminal.env, role, lastAttempt);
  for (const role of roles) agentFor(role, { lastAttempt: false });
  for (const choice of config.steps.filter((step) => !step.run)) agentFor('step', { lastAttempt: false, choice });
  return {
    forge,
    clone,
    config,
    report,
    secrets: host.secrets,
    agentFor,
    worktrees: worktreesFolder(cacheDir, terminal.env.HOME),
    env: commandEnvironment(terminal.env, config.env),
    sandbox: await sandboxOf(session),
    availableMemory,
    signal: terminal.signal,
  };
}

function sandboxOf(session: WorkSession): Promise<Sandbox | null> {
  const { host, terminal, checkout, cacheDir } = session;
  const { sandbox: mode, network, agent_cmd, setup, verify, steps, mcp, env: passed } = host.config;
  const servers = Object.values(mcp).map(({ command = '', args }) => [command, ...args].map(shellQuote).join(' '));
  const commands = [agent_cmd ?? [], servers, setup ?? [], verify ?? [], steps.flatMap(({ run }) => run ?? [])].flat();
  const warn = (text: string): void => terminal.err(`warning: ${text}`);
  const sandbox = memoize(sandboxes, host.config, () => {
    for (const text of loginWarnings(host.config, terminal.env)) warn(text);
    for (const name of secretVariables(host.config).filter((key) => passed.includes(key)))
      warn(
        `"env" passes the model's key, ${name}, to the checks, which run the agent's code. Give your tests a key of their own, under another name.`,
      );
    return openSandbox({ mode, network, env: terminal.env, cacheDir, hide: [checkout.root], commands, passed, warn });
  });
  // A watcher tries again, and what was missing may have been installed by then.
  sandbox.catch(() => sandboxes.delete(host.config));
  return sandbox;
}

/** Web servers, globs and linters pass over a path that has a dot folder in it, such as `~/.cache`. */
function worktreesFolder(cacheDir: string, home: string | undefined): string {
  const usable = home && isAbsolute(home) && !home.includes('/.') && isWritable(home);
  return cacheDir.includes('/.') && usable
    ? join(home, 'pullwright-worktrees', basename(cacheDir))
    : join(cacheDir, 'worktrees');
}

function isWritable(folder: string): boolean {
  try {
    accessSync(folder, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
