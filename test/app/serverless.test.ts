import { once } from 'node:events';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { createNodeMiddleware, createProbot } from 'probot';
import { expect, inject, onTestFinished, test, vi } from 'vitest';
import { scratchDir } from '../support/scratch.ts';
import { hasWorkers, installed, startApp, workersOf } from './set-up.ts';

test("the package's export has done its work when Probot answers, and can be swept", async () => {
  const entry = createRequire(join(inject('built'), 'index.js')).resolve('pullwright/app');
  const { default: pullwright, sweep } = await import(entry);
  const app = await startApp();
  const { github, installation } = await installed(app);
  vi.stubEnv('HOME', scratchDir());
  vi.stubEnv('TMPDIR', scratchDir());
  onTestFinished(() => vi.unstubAllEnvs());

  const careless = createProbot({ env: { ...app.env(), WEBHOOK_SECRET: '' } });
  await expect(careless.load(pullwright)).rejects.toThrow('Set WEBHOOK_SECRET');

  github.openIssue('Missed');
  const probot = createProbot({ env: app.env() });
  await sweep(probot);
  expect(workersOf(github)).toEqual([1]);

  const server = createServer(await createNodeMiddleware(pullwright, { probot }));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  github.openIssue('Found when the App is added to the repository');
  app.webhookUrls.push(`http://127.0.0.1:${server.address().port}/api/github/webhooks`);
  const added = { action: 'added', installation: { id: 1 }, repositories_added: [installation.repository()] };
  await probot.receive({ id: '1', name: 'installation_repositories', payload: added });
  expect(workersOf(github)).toEqual([1, 2]);

  github.openIssue('Delivered');
  await app.delivered();
  await hasWorkers(github, [1, 2, 3]);
});
