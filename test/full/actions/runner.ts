/** As much of GitHub Actions as our workflows use, for the simulator's repository. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { tryGit } from '../../support/github/bare.ts';
import { holds, interpolate } from './expressions.ts';
import { APP, runJob } from './job.ts';
import { isTriggered, sourceOf } from './triggers.ts';

const MAX_RUNS = 80;

/**
 * `jobs` lists each job that got a machine, in that order, as `{ name, event, run, result, log, summary, outputs }`. `held` lists
 * the workflows that await approval. `hooks.beforeStep(step, machine)` may throw to fail a step.
 */
export function startRunner(github, { vars = {} } = {}) {
  const root = mkdtempSync(join(tmpdir(), 'pullwright-runner-'));
  const runner = { github, root, vars, hooks: {}, errors: [] };
  const [jobs, held, runs] = [[], [], []];
  const active = new Set();
  const groups = new Map();
  let stopped = false;
  let reported = 0;
  const repository = { full_name: `${github.owner}/${github.name}`, default_branch: github.settings.defaultBranch };
  github.addUser(APP, 'bot');

  function later(action) {
    const task = new Promise(setImmediate)
      .then(() => stopped || action())
      .catch((error) => runner.errors.push(error))
      .finally(() => active.delete(task));
    active.add(task);
  }

  function workflowsAt(commit) {
    const listing = tryGit(github.gitDir, 'ls-tree', '--name-only', commit, '.github/workflows/') ?? '';
    const paths = listing.split('\n').filter(Boolean);
    return paths.map((path) => ({ file: path.split('/').at(-1), workflow: parse(github.file(commit, path)) }));
  }

  function deliver({ name, payload, sender }) {
    const byJobToken = sender === 'github-actions[bot]';
    const waits = byJobToken && name === 'pull_request' && payload.action !== 'closed';
    if (byJobToken && !waits) return;
    const { commit, ref } = sourceOf(name, payload);
    for (const { file, workflow } of workflowsAt(commit)) {
      if (!isTriggered(workflow, name, payload)) continue;
      if (waits) held.push(file);
      // The repository's own CI is played by the test.
      else if (file.startsWith('pullwright'))
        later(() => execute({ id: runs.length + 1, workflow, name, payload, ref }));
    }
  }

  async function executeDispatched(dispatched) {
    const { workflow } = workflowsAt(dispatched.head).find(({ file }) => file === dispatched.file);
    const { id, inputs, ref } = dispatched;
    const payload = { inputs, repository };
    const conclusion = await execute({ id, workflow, name: 'workflow_dispatch', payload, ref, inputs, dispatched });
    github.endRun(dispatched, conclusion);
  }

  /** A group holds one that runs and one that waits, and a newcomer cancels the one that waits. */
  async function inGroup(concurrency, contexts, action) {
    if (!concurrency) return action();
    const name = interpolate(concurrency.group, contexts);
    if (groups.has(name)) {
      groups.get(name)?.(false);
      if (!(await new Promise((resolve) => groups.set(name, resolve)))) return 'cancelled';
    } else groups.set(name, null);
    try {
      return await action();
    } finally {
      const next = groups.get(name);
      if (next) groups.set(name, null);
      else groups.delete(name);
      next?.(true);
    }
  }

  function execute({ name, payload, ref, inputs = {}, ...rest }) {
    const run = { ...rest, artifacts: {}, cancellation: new AbortController() };
    if (runs.push(run) > MAX_RUNS) throw new Error(`More than ${MAX_RUNS} runs: the workflows do not come to rest`);
    const contexts = {
      github: { event_name: name, event: payload, repository: repository.full_name, ref_name: ref },
      inputs,
      needs: {},
    };
    return inGroup(run.workflow.concurrency, contexts, async () => {
      if (run.dispatched?.cancelRequested) return 'cancelled';
      if (run.dispatched) github.startRun(run.dispatched);
      for (const [id, job] of Object.entries(run.workflow.jobs)) {
        const status = contexts.needs[job.needs]?.result ?? 'success';
        const start = async () => {
          const entry = { name: id, event: name, run };
          jobs.push(entry);
          return Object.assign(entry, await runJob(runner, run, job, contexts)).result;
        };
        const wanted = !stopped && holds(job.if, contexts, status);
        contexts.needs[id] = { result: wanted ? await inGroup(job.concurrency, contexts, start) : 'skipped' };
      }
      const results = Object.values(contexts.needs).map(({ result }) => result);
      return ['cancelled', 'failure'].find((result) => results.includes(result)) ?? 'success';
    });
  }

  async function drain() {
    while (active.size > 0) await Promise.all(active);
  }

  github.onDelivery((delivery) => later(() => deliver(delivery)));
  github.onDispatch((what, dispatched) => {
    if (what === 'dispatched') later(() => executeDispatched(dispatched));
    else runs.find((run) => run.dispatched === dispatched)?.cancellation.abort();
  });
  onTestFinished(async () => {
    stopped = true;
    for (const run of runs) run.process?.kill('SIGKILL');
    await drain();
    rmSync(root, { recursive: true, force: true, maxRetries: 3 });
  });

  return {
    ...{ jobs, held, hooks: runner.hooks },
    schedule: () => deliver({ name: 'schedule', payload: { repository } }),
    /** Waits until nothing runs, and gives the jobs since the last call. Only those named in `mayFail` may fail. */
    async idle(...mayFail) {
      await drain();
      if (runner.errors.length > 0) throw runner.errors[0];
      const ended = jobs.slice(reported);
      reported = jobs.length;
      const failed = ended.find(
        ({ name, result, log }) => (result === 'failure' && !mayFail.includes(name)) || /bug in Pullwright/.test(log),
      );
      if (failed) throw new Error(`The ${failed.name} job for ${failed.event} failed:\n${failed.log}`);
      return ended;
    },
  };
}
