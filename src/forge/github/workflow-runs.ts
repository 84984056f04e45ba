import * as z from 'zod';
import { InputError } from '../../core/errors.ts';
import { DAY_MS } from '../../core/text/duration.ts';
import type { Repository } from '../forge.ts';
import { WORK_WORKFLOW, type WorkerJob, type WorkerRun, type WorkerStep, type WorkflowRuns } from '../workflow-runs.ts';
import { Api } from './api.ts';
import type { Client } from './client.ts';
import { explain, refused } from './errors.ts';
import { clientWithToken, type GitHubOptions } from './forge.ts';

const PAGE = 100;
/** GitHub drops a job that has waited for a day, and ours time out within hours. */
const LONGEST_RUN_MS = 3 * DAY_MS;
const UNENDED = ['in_progress', 'queued', 'pending', 'waiting'];

const time = z.iso.datetime({ offset: true }).transform((text) => new Date(text).toISOString());
const workflowSchema = z.object({ state: z.string(), created_at: time });
const runSchema = z.object({
  id: z.number(),
  display_title: z.string(),
  status: z.string().nullable(),
  conclusion: z.string().nullable(),
  created_at: time,
  html_url: z.string(),
});
type Run = z.infer<typeof runSchema>;

const stepSchema = z.object({ name: z.string(), conclusion: z.string().nullable(), started_at: time.nullish() });
const jobSchema = z.object({
  id: z.number(),
  name: z.string(),
  completed_at: time.nullable(),
  steps: z.array(stepSchema).default([]),
});
const OUTCOMES: Record<string, WorkerStep['outcome']> = { success: 'succeeded', failure: 'failed', skipped: 'skipped' };

type RepositoryName = Pick<Repository, 'name' | 'defaultBranch'>;

export function openWorkflowRunsWithToken(
  options: Omit<GitHubOptions, 'owner' | 'name'>,
  repository: RepositoryName,
): WorkflowRuns {
  return openWorkflowRuns(clientWithToken(options), repository);
}

/** `client` may hold a token or an App's installation. Makes no request until it is asked something. */
export function openWorkflowRuns(client: Client, repository: RepositoryName): WorkflowRuns {
  const [owner = '', name = ''] = repository.name.split('/');
  const api = new Api(client, owner, name);
  const workflow = { workflow_id: WORK_WORKFLOW };
  let installedAt: string | null = null;

  async function attempt<T>(to: string, level: 'read' | 'write', work: Promise<T>): Promise<T> {
    try {
      return await work;
    } catch (error) {
      const purpose = { to: `${to} in ${repository.name}`, needs: `the permission "actions: ${level}"` };
      throw explain(error, purpose, client.apiUrl);
    }
  }

  async function readInstalledAt(): Promise<string | null> {
    const answer = await unless([404], api.rest('GET /actions/workflows/{workflow_id}', workflow));
    const found = workflowSchema.nullable().parse(answer);
    return found && found.state !== 'deleted' ? found.created_at : null;
  }

  async function page(filter: { status?: string; page?: number } = {}): Promise<Run[]> {
    const query = { ...workflow, ...filter, per_page: PAGE, exclude_pull_requests: true };
    const answer = await unless([404], api.rest('GET /actions/workflows/{workflow_id}/runs', query));
    return answer === null ? [] : z.object({ workflow_runs: z.array(runSchema) }).parse(answer).workflow_runs;
  }

  async function readRuns(): Promise<WorkerRun[]> {
    const runs = await page();
    const oldest = runs[PAGE - 1];
    if (oldest && Date.now() - Date.parse(oldest.created_at) < LONGEST_RUN_MS) {
      for (const status of UNENDED) {
        for (let number = 1, full = true; full; number++) {
          const more = await page({ status, page: number });
          runs.push(...more);
          full = more.length === PAGE;
        }
      }
    }
    const distinct = [...new Map(runs.map((run) => [run.id, run])).values()];
    return distinct.flatMap(workerRun).sort((a, b) => b.id - a.id);
  }

  async function readJobs(runId: number): Promise<WorkerJob[]> {
    const answer = await unless([404], api.rest('GET /actions/runs/{run_id}/jobs', { run_id: runId }));
    const jobs = answer === null ? [] : z.object({ jobs: z.array(jobSchema) }).parse(answer).jobs;
    return jobs.sort((a, b) => a.id - b.id).map(workerJob);
  }

  /** A dispatch that is repeated after a lost answer does no harm: the second worker finds nothing due. */
  async function dispatch(number: number): Promise<void> {
    const fields = { ...workflow, ref: repository.defaultBranch, inputs: { number: String(number) } };
    await api.rest('POST /actions/workflows/{workflow_id}/dispatches', fields).catch((error: unknown) => {
      if (!refused(error, [404, 422])) throw error;
      throw new InputError(
        `Could not start a worker in ${repository.name}: ${error.message.replace(/\.$/, '')}. Check that ` +
          `${WORK_WORKFLOW} is on ${repository.defaultBranch} and is enabled; "pullwright install-ci" writes it.`,
      );
    });
  }

  return {
    async installedAt() {
      installedAt ??= await attempt(`look for ${WORK_WORKFLOW}`, 'read', readInstalledAt());
      return installedAt;
    },
    list: () => attempt('list the workers', 'read', readRuns()),
    jobs: (runId) => attempt("read a worker's jobs", 'read', readJobs(runId)),
    start: (number) => attempt(`start a worker for #${number}`, 'write', dispatch(number)),
    async cancel({ id, number }) {
      const request = api.rest('POST /actions/runs/{run_id}/cancel', { run_id: id });
      await attempt(`cancel the worker for #${number}`, 'write', unless([404, 409], request));
    },
  };
}

function unless(statuses: number[], request: Promise<unknown>): Promise<unknown> {
  return request.catch((error: unknown) => {
    if (refused(error, statuses)) return null;
    throw error;
  });
}

/** The API does not give a run's inputs, so the workflow's `run-name` ends in the number. */
function workerRun(run: Run): WorkerRun[] {
  const number = /#([1-9]\d*)$/.exec(run.display_title)?.[1];
  if (!number) return [];
  return [{ id: run.id, number: Number(number), state: stateOf(run), createdAt: run.created_at, url: run.html_url }];
}

function workerJob({ name, completed_at, steps }: z.infer<typeof jobSchema>): WorkerJob {
  return {
    name,
    endedAt: completed_at,
    steps: steps.map((step) => ({
      name: step.name,
      outcome: OUTCOMES[step.conclusion ?? ''] ?? 'unfinished',
      startedAt: step.started_at ?? null,
    })),
  };
}

function stateOf({ status, conclusion }: Run): WorkerRun['state'] {
  if (status !== 'completed') return status === 'in_progress' ? 'running' : 'queued';
  if (conclusion === 'success') return 'succeeded';
  return conclusion === 'cancelled' ? 'cancelled' : 'failed';
}
