import { join } from 'node:path';
import type { Role } from '../agent/agent.ts';
import { selectAgent } from '../agent/select.ts';
import { CONFIG_PATH, type Config } from '../core/config.ts';
import { InputError } from '../core/errors.ts';
import type { Workshop } from '../pipeline/host.ts';
import { commandEnvironment } from '../workspace/environment.ts';
import { availableMemory } from '../workspace/memory.ts';
import type { Session } from './session.ts';

/** What the work stage needs. Throws at once, before any work, if an agent or its key is missing. */
export function openWorkshop(
  { host, terminal, cacheDir }: Session,
  roles: Role[] = ['plan', 'implement', 'fix', 'review'],
): Workshop {
  const { forge, clone, config, report } = host;
  const unmet = unmetSetting(config);
  if (unmet) throw new InputError(`${CONFIG_PATH}: this version cannot do "${unmet}", so it does not run an agent.`);
  for (const role of roles) selectAgent(config, terminal.env, role, false);
  return {
    forge,
    clone,
    config,
    report,
    agentFor: (role, { lastAttempt }) => selectAgent(config, terminal.env, role, lastAttempt),
    worktrees: join(cacheDir, 'worktrees'),
    env: commandEnvironment(terminal.env, config.env),
    sandbox: null,
    availableMemory,
    signal: terminal.signal,
  };
}

function unmetSetting(config: Config): string | null {
  if (config.sandbox === 'required') return 'sandbox: required';
  if (!config.network) return 'network: false';
  return config.steps.length > 0 ? 'steps' : null;
}
