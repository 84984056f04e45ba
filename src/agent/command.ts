import { mkdir, rm } from 'node:fs/promises';
import { resolve } from 'node:path';
import { messageOf } from '../core/errors.ts';
import { NO_SPEND } from '../core/spend.ts';
import { excerpt } from '../workspace/excerpt.ts';
import { runShell, type ShellResult } from '../workspace/process.ts';
import type { Agent, AgentJob, AgentResult } from './agent.ts';
import { howToWriteResult, repositoryInstructions, whereImagesAre } from './briefing.ts';
import { aborted, fault, outOfTime } from './faults.ts';
import { LineBuffer } from './lines.ts';
import { readResultFile, toReport } from './result.ts';

const MAX_OUTPUT_CHARS = 1_000_000;
/** What a shell exits with when a program cannot be run, or cannot be found. */
const NOT_RUNNABLE = [126, 127];

/** Any program as the agent: it gets the prompt on stdin, edits files, and may write a result file. */
export function commandAgent(command: string): Agent {
  return {
    // Without the command, which may hold a key, because the name is posted.
    name: 'command',
    run: (job) => runCommand(command, job).catch((error) => fault('failed', messageOf(error))),
  };
}

async function runCommand(command: string, job: AgentJob): Promise<AgentResult> {
  if (job.signal.aborted) return aborted();
  const resultPath = resolve(job.scratch, 'result.json');
  await mkdir(job.scratch, { recursive: true });
  await rm(resultPath, { recursive: true, force: true });

  const parts = [
    job.prompt,
    whereImagesAre(job.images),
    repositoryInstructions(job.instructions),
    howToWriteResult(job.role, resultPath),
  ];
  const input = `${parts.filter(Boolean).join('\n\n')}\n`;
  const run = await runShowingOutput(command, input, environment(job, resultPath), job);
  const result = await readResultFile(resultPath);

  const neverRan = run.ended === 'exited' && NOT_RUNNABLE.includes(run.exitCode);
  if (!neverRan || result.costUsd !== undefined) {
    const spend = { ...NO_SPEND, usd: result.costUsd ?? 0, unpriced: result.costUsd === undefined };
    job.onEvent({ kind: 'spend', spend });
  }

  if (run.ended === 'aborted') return aborted();
  if (run.ended === 'timed-out') return outOfTime(job.timeLimitMs);
  if (neverRan) return fault('setup', withOutput('The agent command could not be run. Check agent_cmd.', run));
  if (run.exitCode !== 0) return fault('failed', withOutput(`The agent command exited with ${run.exitCode}.`, run));
  if ('problem' in result) {
    return fault('failed', `The result that the agent wrote to PULLWRIGHT_RESULT cannot be used: ${result.problem}`);
  }
  const report = toReport(result.stated, run.stdout, input);
  // The part that was left out may have opened a code fence, or held another verdict.
  if (run.stdout.length > MAX_OUTPUT_CHARS) report.verdict = toReport(result.stated, '', input).verdict;
  return { ok: true, report };
}

function environment(job: AgentJob, resultPath: string): Record<string, string> {
  const { PULLWRIGHT_TASK: _, ...env } = job.env;
  return {
    ...env,
    PULLWRIGHT_ROLE: job.role,
    PULLWRIGHT_ISSUE: String(job.issue),
    PULLWRIGHT_RESULT: resultPath,
    ...(job.task === null ? {} : { PULLWRIGHT_TASK: job.task }),
  };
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
