import { mkdirSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { setOutput } from '@actions/core';
import { messageOf } from '../core/errors.ts';
import { formatDuration } from '../core/text/duration.ts';
import type { Forge } from '../forge/forge.ts';
import type { Client } from '../forge/github/client.ts';
import { clientWithToken, openForgeWith } from '../forge/github/forge.ts';
import { openWorkflowRuns } from '../forge/github/workflow-runs.ts';
import type { WorkflowRuns } from '../forge/workflow-runs.ts';
import type { WriteContext } from '../pipeline/host.ts';
import { noteFailure } from '../pipeline/hosted/failure-notice.ts';
import { hostedGate, withBacklog } from '../pipeline/hosted/gate.ts';
import { recordAllSpendAsLost } from '../pipeline/hosted/lost-work.ts';
import { hostedPublish } from '../pipeline/hosted/publish.ts';
import { formatSpendOutput } from '../pipeline/hosted/spend-output.ts';
import { hostedWork } from '../pipeline/hosted/work.ts';
import { leaveReason } from '../pipeline/publish/handover.ts';
import { showConfigProblem } from '../runtime/config-notice.ts';
import { assembleHost, BadConfig } from '../runtime/host.ts';
import { notifierFrom } from '../runtime/notifier.ts';
import { runsFolder } from '../runtime/runs/reader.ts';
import { RunLog } from '../runtime/runs/run-log.ts';
import type { Terminal } from '../runtime/terminal.ts';
import { openWorkContext } from '../runtime/work-context.ts';
import { Clone } from '../workspace/clone.ts';
import { proxyFetch } from '../workspace/proxy-fetch.ts';
import type { Job } from './job.ts';
import type { Log } from './log.ts';
import { issuesSummary, type JobSummary, workSummary } from './summary.ts';

interface StageContext {
  job: Job;
  log: Log;
  terminal: Terminal;
  client: Client;
  forge: Forge;
  workflowRuns: WorkflowRuns;
  runLog: RunLog;
  /** Holds the private clone and the worktrees. The runner removes it after the job. */
  cacheDir: string;
}

const IRRELEVANT: JobSummary = { summary: 'This event concerns no issue.', outputs: {} };
const NOT_INSTALLED: JobSummary = { summary: 'Pullwright is not on the default branch yet.', outputs: {} };

/** Runs the job's stage. When work or publish fails, the cause is passed on towards the issue. */
export async function runStage(job: Job, log: Log, terminal: Terminal): Promise<JobSummary> {
  const { stage } = job;
  if (stage.kind === 'gate' && !stage.wake) return IRRELEVANT;
  mkdirSync(job.dir, { recursive: true });
  const cacheDir = mkdtempSync(join(job.dir, 'cache-'));
  let forge: Forge | undefined;
  try {
    const token = job.appToken ?? job.token;
    const client = clientFor(job, token, log);
    forge = await openForgeWith(client, { ...job.repository, token });
    // The job's own token starts workers, so that the App need not be allowed to.
    const workflowRuns = openWorkflowRuns(job.appToken ? clientFor(job, job.token, log) : client, forge.repository);
    const runLog = new RunLog({
      // Only the work job uploads them.
      folder: stage.kind === 'work' ? runsFolder(job.dir, forge.repository.name) : null,
      secrets: terminal.secrets,
      warn: (text) => log.annotate('warning', text),
    });
    const context = { job, log, terminal, client, forge, workflowRuns, runLog, cacheDir };
    return await runLog.during('all', terminal.signal, () => run(context));
  } catch (error) {
    const cause = terminal.secrets.mask(messageOf(error));
    if (stage.kind === 'work') leaveReason(handoverDir(job), cause);
    if (stage.kind === 'publish' && forge) {
      await noteFailure(forge, stage.number, cause, job.runUrl).catch((second: unknown) =>
        log.annotate('warning', messageOf(second)),
      );
    }
    throw error;
  }
}

async function run(context: StageContext): Promise<JobSummary> {
  const { job, terminal, workflowRuns, cacheDir } = context;
  const { stage } = job;
  // The pull request that installs Pullwright already runs the gate.
  if (stage.kind === 'gate' && stage.forPull && !(await workflowRuns.installedAt())) return NOT_INSTALLED;
  const remote = () => context.forge.repository.remote;
  const clone = await Clone.open({ dir: join(cacheDir, 'clone.git'), remote, env: job.env });
  const host = await openHost(context, clone).catch(async (error: unknown) => {
    if (stage.kind === 'publish') await recordAllSpendAsLost(clone, stage.number, stage.spend);
    if (error instanceof BadConfig && stage.kind === 'gate') await showProblem(context, error.message);
    throw error;
  });
  const dir = handoverDir(job);
  switch (stage.kind) {
    case 'gate': {
      // Only a push can have mended the config, and a sweep makes up for a push that was missed.
      if (stage.wake?.kind !== 'number') await showProblem(context, null);
      const settled = stage.wake ? await hostedGate(host, workflowRuns, stage.wake) : [];
      return issuesSummary(settled, host.config, { sweep: stage.wake?.kind !== 'number' });
    }
    case 'work': {
      // A runner holds a token and the model's key, and nobody is there to read a warning.
      const sandbox = host.config.sandbox === 'auto' ? 'required' : host.config.sandbox;
      const reader: WriteContext = { ...host, config: { ...host.config, sandbox } };
      const result = await hostedWork(reader, {
        ...stage,
        dir,
        signal: terminal.signal,
        onSpend: (output) => setOutput('spend', formatSpendOutput(output)),
        openWorkContext: () => openWorkContext({ host: reader, terminal, cacheDir, checkout: { root: job.workspace } }),
      });
      return workSummary(result);
    }
    case 'publish': {
      const startsCi = job.appToken !== null;
      const settled = await hostedPublish(host, workflowRuns, { ...stage, dir, runId: job.runId, startsCi });
      return issuesSummary([settled], host.config, { sweep: false });
    }
  }
}

/** A notice that cannot be posted must not hide the problem, or hold up the gate. */
async function showProblem({ forge, client, log }: StageContext, problem: string | null): Promise<void> {
  await showConfigProblem(forge, client, 'github-actions[bot]', problem).catch((error: unknown) =>
    log.annotate('warning', messageOf(error)),
  );
}

async function openHost(
  { job, log, terminal, forge, workflowRuns, runLog }: StageContext,
  clone: Clone,
): Promise<WriteContext> {
  const { host } = await assembleHost({
    forge,
    clone,
    secrets: terminal.secrets,
    env: job.env,
    notify: notifierFrom(job.env),
    listeners: [(progress) => runLog.record(progress), log.reporter(terminal)],
    runUrl: job.runUrl,
  });
  return withBacklog(host, workflowRuns);
}

function clientFor(job: Job, token: string, log: Log): Client {
  const onWait = (reason: string, ms: number): void => log.info(`Waiting ${formatDuration(ms)}: ${reason}`);
  return clientWithToken({ apiUrl: job.apiUrl, token, onWait, fetch: proxyFetch(job.env) });
}

function handoverDir(job: Job): string {
  return join(job.dir, 'handover');
}
