import { messageOf } from '../../core/errors.ts';
import type { Price } from '../../core/prices.ts';
import { MAX_TIMER_MS } from '../../workspace/process.ts';
import type { Agent, AgentJob, AgentResult } from '../agent.ts';
import { aborted, Fault, fault, outOfTime } from '../faults.ts';
import type { Patience } from './model.ts';

export interface AnthropicOptions {
  apiKey: string;
  baseUrl?: string;
  model: string;
  prices: Record<string, Price>;
  patience?: Partial<Patience>;
}

/** A shorter key is a placeholder for a local server, such as `none`, and may occur in any text by chance. */
const MIN_SECRET_CHARS = 12;

/** The built-in agent: a model behind the Messages API, with tools that we run. */
export function anthropicAgent(options: AnthropicOptions): Agent {
  const apiKey = options.apiKey.trim();
  return { name: `anthropic (${options.model})`, run: (job) => run({ ...options, apiKey }, job) };
}

async function run(options: AnthropicOptions, given: AgentJob): Promise<AgentResult> {
  if (given.signal.aborted) return aborted();
  const stop = new AbortController();
  function halt(): void {
    stop.abort();
  }
  const timer = setTimeout(halt, Math.min(given.timeLimitMs, MAX_TIMER_MS));
  given.signal.addEventListener('abort', halt);
  const job = { ...withoutKey(given, options.apiKey), signal: stop.signal };
  try {
    // Loading the SDK takes longer than all that most commands do.
    const [{ connect }, { Model }, { converse }] = await Promise.all([
      import('./client.ts'),
      import('./model.ts'),
      import('./conversation.ts'),
    ]);
    return { ok: true, report: await converse(new Model(connect(options), options, job), job) };
  } catch (error) {
    if (given.signal.aborted) return aborted();
    if (stop.signal.aborted) return outOfTime(given.timeLimitMs);
    return fault(error instanceof Fault ? error.kind : 'failed', hideKey(messageOf(error), options.apiKey));
  } finally {
    clearTimeout(timer);
    given.signal.removeEventListener('abort', halt);
  }
}

function withoutKey(job: AgentJob, key: string): AgentJob {
  const variables = Object.entries(job.env).filter(([, value]) => value !== key && hideKey(value, key) === value);
  return {
    ...job,
    env: Object.fromEntries(variables),
    onEvent: (event) =>
      job.onEvent(event.kind === 'waiting' ? { ...event, reason: hideKey(event.reason, key) } : event),
  };
}

/** Some gateways quote the key that they refuse, and our messages are posted. */
function hideKey(text: string, key: string): string {
  return key.length < MIN_SECRET_CHARS ? text : text.replaceAll(key, '***');
}
