import { mkdir, mkdtemp, realpath, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { effortFor } from '../../core/config/models.ts';
import { isPriced, type Price } from '../../core/config/prices.ts';
import type { Provider } from '../../core/config/providers.ts';
import { Failure, messageOf } from '../../core/errors.ts';
import type { Report } from '../../core/evidence/report.ts';
import { shellQuote } from '../../core/text/shell-quote.ts';
import { excerpt } from '../../core/text/truncate.ts';
import { runShell, type ShellOptions, type ShellResult } from '../../workspace/process.ts';
import { removeTree } from '../../workspace/remove.ts';
import type { Access } from '../access.ts';
import type { Agent, AgentJob, AgentResult } from '../agent.ts';
import { aborted, fault, NOT_RUNNABLE, noReport, outOfTime } from '../faults.ts';
import { JsonLines } from '../json-lines.ts';
import { withGateway } from '../mcp/gateway.ts';
import { keepRenewedLogin, latestLogin } from '../pi-login.ts';
import { fullPrompt } from '../prompt.ts';
import { type Relayed, relayJob } from '../relay/relayed.ts';
import { clearResultFile, jobVariables, readResultFile, resultIn, toReport } from '../result.ts';
import { handOver } from '../time-limit.ts';
import type { Adapter, Launch } from './adapter.ts';
import { howToInstall, type Program } from './program.ts';
import { Transcript } from './transcript.ts';

export interface ExternalOptions {
  adapter: Adapter;
  program: Program;
  provider: Provider;
  model: string | undefined;
  effort: string | undefined;
  access: Access;
  prices: Record<string, Price>;
}

const PROBE_MS = 60_000;
const GIVES_UP =
  /\bI(['’]m| am| was| have| have been|['’]ve)? (could ?n[o'’]t|can ?n[o'’]t|can['’]t|n[o'’]t able|unable|failed|stuck|give up|gave up)|\bI wasn['’]t able|\bstill (fails?|failing|broken)\b/i;

/** Someone else's agent program, kept from the real key, from the user's settings and from the repository's. */
export function externalAgent(options: ExternalOptions): Agent {
  const { adapter, model } = options;
  return {
    name: model ? `${adapter.name} (${model})` : adapter.name,
    run: (job) =>
      withGateway(job, (inner, url) => runOnce(options, inner, url)).catch((error) =>
        fault('failed', messageOf(error)),
      ),
  };
}

async function runOnce(options: ExternalOptions, job: AgentJob, mcpUrl: string | null): Promise<AgentResult> {
  if (job.signal.aborted) return aborted();
  const { adapter, access, model = '', prices } = options;
  const resultPath = await clearResultFile(job);
  // New each time: an earlier agent may have left settings, or links, in the scratch folder.
  const home = await realpath(await mkdtemp(join(job.scratch, `${adapter.name}-`)));
  const transcript = new Transcript(job, {
    prices,
    model,
    counter: !('upstream' in access) || (adapter.knowsPrices && !isPriced(model, prices)) ? 'program' : 'relay',
  });
  let relayed: Relayed | null = null;
  try {
    if ('upstream' in access) {
      relayed = await relayJob(job, access.upstream, { prices, onSpend: (spend) => transcript.metered(spend) });
    }
    const prompt = fullPrompt(job, job.readOnly ? null : resultPath);
    const run = await runProgram(options, relayed?.job ?? job, {
      home,
      relayed,
      mcpUrl,
      prompt,
      resultPath,
      transcript,
    });
    await relayed?.relay.close();
    if (job.signal.aborted) return aborted();
    const failed = run.ended !== 'exited' || run.exitCode !== 0 || transcript.error !== null;
    const cause = relayed ? relayed.cause() : failed && transcript.cause(options.provider.name, access.credential);
    // Some programs end as if all were well after the model has refused.
    if (cause && (failed || cause.kind === 'refused')) return fault(cause.kind, cause.message);
    if (run.ended === 'timed-out' && transcript.hasProgress) {
      return { ok: true, report: handOver('The time ran out', transcript.lastText, transcript.steps) };
    }
    if (failed) return failure(adapter, run, transcript, job);
    return { ok: true, report: await readReport(adapter, job, { prompt, resultPath, transcript }) };
  } finally {
    await relayed?.relay.close();
    transcript.settle();
    if ('key' in access && access.credential === 'PI_AUTH_JSON')
      await keepRenewedLogin(access.key, options.provider.name, home);
    await removeTree(home);
  }
}

/** From the result file, or else from the program's last message. */
async function readReport(
  { name }: Adapter,
  job: AgentJob,
  run: Omit<Run, 'home' | 'relayed' | 'mcpUrl'>,
): Promise<Report> {
  const { lastText } = run.transcript;
  const written = await readResultFile(run.resultPath);
  if ('problem' in written) throw new Failure(`The result that ${name} wrote cannot be used: ${written.problem}`);
  if (Object.keys(written.stated).length > 0) return toReport(job.role, written.stated, lastText, run.prompt);
  const spoken = resultIn(lastText, run.prompt);
  if (spoken && 'problem' in spoken)
    throw new Failure(`The result that ${name} gave cannot be used: ${spoken.problem}`);
  if (spoken) return toReport(job.role, spoken.stated, spoken.text, run.prompt);
  const report = toReport(job.role, {}, lastText, run.prompt);
  // We cannot ask a program again, and smaller models often do the work and forget the report.
  if (!report.verdict && (!lastText || GIVES_UP.test(lastText))) throw noReport(lastText);
  return report;
}

interface Run {
  home: string;
  relayed: Relayed | null;
  mcpUrl: string | null;
  prompt: string;
  resultPath: string;
  transcript: Transcript;
}

async function runProgram(options: ExternalOptions, job: AgentJob, run: Run): Promise<ShellResult> {
  const { adapter, program, provider, model, access } = options;
  const { home, transcript } = run;
  const { confinement, signal } = job;
  // Each of these programs loads settings from the folder that it starts in, and not all can be told not to.
  const cwd = job.readOnly ? await mkdtemp(join(home, 'empty-')) : job.worktree;
  function start(args: string[], env: Launch['env'], more: Partial<ShellOptions>): Promise<ShellResult> {
    return runShell([program.command, ...args.map(shellQuote)].join(' '), {
      cwd,
      env: { ...jobVariables(job, run.resultPath), ...env },
      confinement: confinement && { ...confinement, readable: [...confinement.readable, ...program.readable] },
      timeLimitMs: job.timeLimitMs,
      signal,
      ...more,
    });
  }

  const relay = run.relayed?.relay ?? null;
  const launch = await adapter.launch({
    job,
    provider,
    model,
    // A program knows whether a model that we do not know can think.
    effort: effortFor(model ?? '', options.effort, job.attempt) ?? ((job.attempt ?? 1) > 1 ? 'high' : undefined),
    home,
    relay,
    mcpUrl: run.mcpUrl,
    programPackage: program.package,
    credential: access.credential,
    key: 'key' in access ? latestLogin(access.key) : (relay?.key ?? ''),
    succeeds: async (args, env) => (await start(args, env, { timeLimitMs: PROBE_MS })).exitCode === 0,
  });
  for (const [name, content] of Object.entries(launch.files ?? {})) {
    await mkdir(dirname(join(home, name)), { recursive: true });
    await writeFile(join(home, name), content, { mode: 0o600 });
  }
  const read = adapter.reader();
  const lines = new JsonLines((line) => {
    for (const heard of read(line)) transcript.hear(heard, launch);
  });
  const result = await start(launch.args, launch.env, {
    input: run.prompt,
    onOutput: (text, stream) => (stream === 'stdout' ? lines.add(text) : transcript.stderr.add(text)),
  });
  lines.add('\n');
  return result;
}

function failure({ name }: Adapter, run: ShellResult, transcript: Transcript, job: AgentJob): AgentResult {
  if (run.ended === 'timed-out') return outOfTime(job.timeLimitMs);
  const said = excerpt((transcript.error || transcript.stderr.text() || run.output).trim(), 2000);
  if (NOT_RUNNABLE.includes(run.exitCode) || (!transcript.started && run.exitCode < 128)) {
    return fault('setup', `${name} did not start. ${howToInstall(name)}\n${said}`.trimEnd());
  }
  return fault('failed', `${name} ended before it had finished (exit code ${run.exitCode}).\n${said}`.trimEnd());
}
