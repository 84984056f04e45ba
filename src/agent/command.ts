import type { Price } from '../core/config/prices.ts';
import { ESTIMATE_USD, estimatedSpend, NO_SPEND, type Spend, sumSpend, withCost } from '../core/config/spend.ts';
import { messageOf } from '../core/errors.ts';
import { excerpt } from '../core/text/truncate.ts';
import { runShell, type ShellResult } from '../workspace/process.ts';
import type { Agent, AgentJob, AgentResult } from './agent.ts';
import { aborted, fault, NOT_RUNNABLE, outOfTime } from './faults.ts';
import { LineBuffer } from './lines.ts';
import { withGateway } from './mcp/gateway.ts';
import { fullPrompt } from './prompt.ts';
import type { Relay, Upstream } from './relay/relay.ts';
import { relayJob } from './relay/relayed.ts';
import { clearResultFile, jobVariables, readResultFile, toReport } from './result.ts';

const MAX_OUTPUT_CHARS = 1_000_000;
const NEVER_RAN =
  'The agent command could not be run. Check agent_cmd or --agent-cmd: the program must be executable, and be ' +
  'committed, on PATH, or named by an absolute path.';

/** The model that the command may call through a relay. */
interface Offer {
  upstream: Upstream;
  prices: Record<string, Price>;
}

/** Any program as the agent: it gets the prompt on stdin, edits files, and may write a result file. */
export function commandAgent(command: string, offer?: Offer): Agent {
  return {
    // Without the command, which may hold a key, because the name is posted.
    name: 'command',
    run: (job) =>
      withGateway(job, (inner, url) => runCommand(command, inner, offer, url)).catch((error) =>
        fault('failed', messageOf(error)),
      ),
  };
}

async function runCommand(
  command: string,
  job: AgentJob,
  offer: Offer | undefined,
  mcpUrl: string | null,
): Promise<AgentResult> {
  if (job.signal.aborted) return aborted();
  const resultPath = await clearResultFile(job);
  const input = fullPrompt(job, resultPath);
  const metered: Spend[] = [];
  function onSpend(spend: Spend): void {
    metered.push(spend);
    // The command may yet say what the others cost.
    if (!spend.unpriced) job.onEvent({ kind: 'spend', spend });
  }
  const relayed = offer && (await relayJob(job, offer.upstream, { prices: offer.prices, onSpend }));
  const inner = relayed?.job ?? job;
  const env = {
    ...jobVariables(inner, resultPath),
    ...(mcpUrl && { PULLWRIGHT_MCP_URL: mcpUrl }),
    ...(relayed && relayVariables(relayed.relay, offer.upstream)),
  };
  const run = await runShowingOutput(command, input, env, inner).finally(() => relayed?.relay.close());
  const result = await readResultFile(resultPath);

  const neverRan = run.ended === 'exited' && NOT_RUNNABLE.includes(run.exitCode);
  const rest = restOfSpend(metered, result.costUsd, run);
  if (rest && !(neverRan && rest.unpriced)) job.onEvent({ kind: 'spend', spend: rest });

  if (job.signal.aborted && run.ended === 'aborted') return aborted();
  const cause = run.exitCode !== 0 && relayed?.cause();
  if (cause) return fault(cause.kind, cause.message);
  if (run.ended === 'timed-out') {
    const notes = 'stated' in result && result.stated.outcome === 'continue' && result.stated;
    return notes ? { ok: true, report: toReport(job.role, notes, run.stdout, input) } : outOfTime(job.timeLimitMs);
  }
  if (neverRan) return fault('setup', withOutput(NEVER_RAN, run));
  if (run.exitCode !== 0) return fault('failed', withOutput(`The agent command exited with ${run.exitCode}.`, run));
  if ('problem' in result) {
    return fault('failed', `The result that the agent wrote to PULLWRIGHT_RESULT cannot be used: ${result.problem}`);
  }
  const report = toReport(job.role, result.stated, run.stdout, input);
  // The part that was left out may have opened a code fence, or held another verdict.
  if (run.stdout.length > MAX_OUTPUT_CHARS) report.verdict = toReport(job.role, result.stated, '', input).verdict;
  return { ok: true, report };
}

/** What is left to count at the end: the stated cost beyond what the relay has priced, or the calls that it could not. */
function restOfSpend(metered: Spend[], statedUsd: number | undefined, run: ShellResult): Spend | null {
  const unpriced = sumSpend(metered.filter((spend) => spend.unpriced));
  if (statedUsd !== undefined) return withCost(unpriced, Math.max(0, statedUsd - sumSpend(metered).usd));
  // A command that ends by itself and names no cost may well be free. One that we ended had no chance to say.
  if (metered.length === 0)
    return run.ended === 'exited' ? { ...NO_SPEND, unpriced: true } : estimatedSpend(ESTIMATE_USD);
  return unpriced.unpriced ? unpriced : null;
}

/** The variables that point the provider's SDKs at the relay. */
function relayVariables({ url, key }: Relay, { api, credential }: Upstream): Record<string, string> {
  const vendor = api === 'anthropic-messages' ? 'ANTHROPIC' : 'OPENAI';
  return { [credential]: key, [`${vendor}_API_KEY`]: key, [`${vendor}_BASE_URL`]: url };
}

async function runShowingOutput(
  command: string,
  input: string,
  env: Record<string, string>,
  job: AgentJob,
): Promise<ShellResult> {
  function show(text: string): void {
    job.onEvent({ kind: 'text', text });
  }
  const lines = { stdout: new LineBuffer(MAX_OUTPUT_CHARS, show), stderr: new LineBuffer(MAX_OUTPUT_CHARS, show) };
  const run = await runShell(command, {
    cwd: job.worktree,
    env,
    input,
    timeLimitMs: job.timeLimitMs,
    signal: job.signal,
    confinement: job.confinement,
    maxChars: MAX_OUTPUT_CHARS,
    onOutput: (text, stream) => lines[stream].add(text),
  });
  lines.stdout.flush();
  lines.stderr.flush();
  return run;
}

function withOutput(message: string, run: ShellResult): string {
  return `${message}\n${excerpt(run.output.trim(), 2000)}`.trimEnd();
}
