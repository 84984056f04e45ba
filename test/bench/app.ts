/** The App under a steady stream of signed deliveries on loopback. Half of them cannot matter. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { WORK_WORKFLOW } from '../app/work-workflow.ts';
import { createGitHubApp } from '../support/github/app.ts';
import { createGitHub } from '../support/github/simulator.ts';
import { signedRequest } from '../support/github/webhooks.ts';

/**
 * `cli` is the built dist/cli.js. A delivery is lost if it is not answered with 200, an issue if it gets no worker.
 * `peakMemoryMb` is the App's own process, and null where there is no /proc.
 */
export async function measureApp({ cli, perSecond = 200, seconds = 30, issues = 50 }) {
  const app = await createGitHubApp();
  const github = await createGitHub({ files: WORK_WORKFLOW });
  const home = mkdtempSync(join(tmpdir(), 'pullwright-bench-'));
  app.install(github);
  const env = { PATH: process.env.PATH, HOME: home, TMPDIR: home, HOST: '127.0.0.1', PORT: '0', ...app.env() };
  const server = spawn(process.execPath, [cli, 'serve'], { cwd: home, env, stdio: ['ignore', 'pipe', 'ignore'] });
  const exited = once(server, 'exit');
  try {
    const url = await started(server);
    function requestsFor(act) {
      const deliveries = [];
      app.deliver = (delivery) => deliveries.push(signedRequest(delivery, app.secret));
      act();
      app.deliver = () => {};
      return deliveries;
    }
    const relevant = requestsFor(() => {
      for (let count = 0; count < issues; count++) github.comment(github.openIssue(`Issue ${count}`), 'A detail');
    });
    const irrelevant = requestsFor(() => {
      github.label(1, 'bug');
      github.comment(1, 'Deployed', { by: 'github-actions[bot]' });
      github.commit('topic', { 'a.txt': '' });
      github.reportCi(github.ref('topic'), { state: 'passed' });
    });

    const before = app.requests.length + github.gitOperations.length;
    await send({ url, requests: irrelevant, perSecond, count: perSecond });
    await sleep(500);
    const requestsForIrrelevant = app.requests.length + github.gitOperations.length - before;

    const requests = relevant.flatMap((request, index) => [request, irrelevant[index % irrelevant.length]]);
    const answers = await send({ url, requests, perSecond, count: Math.max(perSecond * seconds, requests.length) });
    const withWorker = () => new Set(github.dispatched().map((run) => run.inputs.number)).size;
    for (let waited = 0; withWorker() < issues && waited < 120; waited++) await sleep(1000);
    const times = answers.map(({ ms }) => ms).sort((a, b) => a - b);
    return {
      deliveries: answers.length,
      lostDeliveries: answers.filter(({ status }) => status !== 200).length,
      lostIssues: issues - withWorker(),
      p50Ms: times[Math.ceil(times.length * 0.5) - 1],
      p99Ms: times[Math.ceil(times.length * 0.99) - 1],
      peakMemoryMb: peakMemoryOf(server.pid),
      requestsForIrrelevant,
    };
  } finally {
    server.kill('SIGTERM');
    await exited;
    app.stop();
    await github.stop();
    rmSync(home, { recursive: true, force: true });
  }
}

async function started(server) {
  let url = null;
  for await (const line of createInterface(server.stdout)) {
    url ??= /Listening on ([^"]+)/.exec(line)?.[1] ?? null;
    if (!line.includes('Swept')) continue;
    setImmediate(() => server.stdout.resume());
    return url;
  }
  throw new Error('The App did not start');
}

/** From a thread of its own: the simulator's synchronous git would otherwise be counted as the App's time. */
async function send(load) {
  const [answers] = await once(new Worker(new URL('app-load.js', import.meta.url), { workerData: load }), 'message');
  return answers;
}

function peakMemoryOf(pid) {
  if (process.platform !== 'linux') return null;
  return Math.round(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] / 1024);
}
