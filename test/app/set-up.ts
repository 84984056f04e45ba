import { expect, onTestFinished, vi } from 'vitest';
import { cli } from '../support/cli.ts';
import { createGitHubApp } from '../support/github/app.ts';
import { startGitHub } from '../support/github/index.ts';
import { builtEnv, scratchDir } from '../support/scratch.ts';
import { WORK_WORKFLOW } from './work-workflow.ts';

/** The limit only ends a hang. */
export const until = (check) => vi.waitFor(check, { timeout: 90_000, interval: 25 });

export async function startApp(options) {
  const app = await createGitHubApp(options);
  onTestFinished(() => app.stop());
  return app;
}

export async function installed(app, { files = WORK_WORKFLOW, ...settings } = {}) {
  const github = await startGitHub({ files, private: true, ...settings });
  return { github, installation: app.install(github) };
}

/** The built `pullwright serve`, in a folder of its own. */
export function spawnServe(env, cwd = scratchDir()) {
  const tmp = scratchDir();
  const child = cli(['serve'], { cwd, env: builtEnv(cwd, { HOST: '127.0.0.1', PORT: '0', TMPDIR: tmp, ...env }) });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const says = (pattern) =>
    until(() => {
      expect(output).toMatch(pattern);
      return new RegExp(pattern).exec(output);
    });
  return { child, cwd, tmp, says, output: () => output };
}

/** Settles when its first sweep is over. Only from then on does it get deliveries. */
export async function startServe(app, env = {}) {
  const server = spawnServe({ ...app.env(), ...env });
  const [, url, origin] = await server.says(/Listening on ((http:[^/]*\/\/[^/]+)[^"]+)/);
  await server.says(/Swept/);
  app.webhookUrls.push(url);
  async function stop() {
    await app.delivered();
    app.webhookUrls.splice(app.webhookUrls.indexOf(url), 1);
    // execa's own kill would follow up with SIGKILL after five seconds.
    process.kill(server.child.pid, 'SIGTERM');
    await server.child;
  }
  return { ...server, url, origin, stop };
}

export const workersOf = (github) => github.dispatched().map((run) => Number(run.inputs.number));
export const hasWorkers = (github, numbers) =>
  until(() => expect(workersOf(github).sort((a, b) => a - b)).toEqual(numbers));
