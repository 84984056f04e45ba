import type { Config } from '../core/config.ts';
import { InputError } from '../core/errors.ts';
import type { Agent, Role } from './agent.ts';
import { anthropicAgent } from './anthropic/agent.ts';
import { commandAgent } from './command.ts';

export const DEFAULT_MODEL = 'claude-sonnet-5-5';

/** The agent that the config names for a role. Throws an `InputError` when it cannot be had. */
export function selectAgent(config: Config, env: Record<string, string>, role: Role, lastAttempt: boolean): Agent {
  const choice = { ...config, ...config.roles[role] };
  const provider = choice.provider ?? 'anthropic';
  const agent = choice.agent ?? (config.agent_cmd ? 'command' : 'anthropic');
  if (agent === 'command') {
    if (config.agent_cmd) return commandAgent(config.agent_cmd);
    throw new InputError('The command agent needs a program: set agent_cmd in the config, or pass --agent-cmd.');
  }
  if (agent !== 'anthropic' || provider !== 'anthropic') {
    const wanted = agent === 'anthropic' ? `the provider ${provider}` : `the agent ${agent}`;
    throw new InputError(
      `This version has no adapter for ${wanted}. Use the built-in agent, or your own through agent_cmd.`,
    );
  }
  const apiKey = env.ANTHROPIC_API_KEY?.trim();
  if (!apiKey) {
    throw new InputError(
      'ANTHROPIC_API_KEY is not set. Set it to your model key, or name your own agent with --agent-cmd.',
    );
  }
  const model = (lastAttempt && config.escalate_model) || choice.model || DEFAULT_MODEL;
  return anthropicAgent({ apiKey, baseUrl: env.ANTHROPIC_BASE_URL || undefined, model, prices: config.prices });
}
