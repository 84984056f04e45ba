import { generateKeyPairSync } from 'node:crypto';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readSettings } from '../../src/app/settings.ts';
import { scratchDir } from '../support/scratch.ts';
import { hasWorkers, installed, spawnServe, startApp } from './set-up.ts';

const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const otherKey = privateKey.export({ type: 'pkcs8', format: 'pem' });
const good = { APP_ID: '7', PRIVATE_KEY: otherKey, WEBHOOK_SECRET: 'made-up' };
const unescaped = (html) => html.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));

test('the first start registers the App, for whoever has the printed link only', async () => {
  const app = await startApp({ manifest: null });
  const cwd = scratchDir();
  writeFileSync(join(cwd, '.env'), 'APP_ID=\r\nLOG_LEVEL=trace\r\n', { mode: 0o644 });
  const server = spawnServe(app.hostEnv, cwd);
  const [link, origin] = await server.says(/(http:\S+)\/setup\?token=\w+/);

  for (const path of ['/setup', '/setup?token=', `/setup?token=${'0'.repeat(48)}`, '/setup/done?code=1&state=1']) {
    expect((await fetch(`${origin}${path}`)).status).toBe(403);
  }
  expect((await fetch(`${origin}/healthz`)).status).toBe(503);
  expect(app.requests).toEqual([]);
  const mistyped = await fetch(`${link}&${new URLSearchParams({ url: '"><b>' })}`);
  expect([mistyped.status, await mistyped.text()]).toEqual([400, expect.not.stringContaining('<b>')]);

  const page = await (await fetch(`${link}&${new URLSearchParams({ url: `${origin}/`, org: 'acme' })}`)).text();
  const [action, manifest] = [/action="(.*?)"/, /value="(.*?)"/].map((pattern) => unescaped(pattern.exec(page)[1]));
  expect(action).toContain(`${app.origin}/organizations/acme/settings/apps/new?state=`);
  expect((await fetch(`${origin}/setup/done${new URL(action).search}&code=stale`)).status).toBe(502);
  const done = await fetch(action, { method: 'POST', body: new URLSearchParams({ manifest }) });
  expect(await done.text()).toContain('/apps/acme-pullwright/installations/new');
  expect(statSync(join(cwd, '.env')).mode & 0o777).toBe(0o600);
  expect(readFileSync(join(cwd, '.env'), 'utf8')).toContain('LOG_LEVEL=trace');
  expect(readSettings(cwd, {}).credentials).toEqual({ appId: app.id, privateKey: app.pem, secret: app.secret });

  await server.says(/Swept/);
  expect((await fetch(link)).status).toBe(404);
  const { github } = await installed(app);
  github.openIssue('First');
  await hasWorkers(github, [1]);
  for (const secret of [app.secret, app.pem.split('\n')[1], 'ghs_', 'eyJ'])
    expect(server.output()).not.toContain(secret);
  expect(server.output()).not.toContain('lacks');
});

test('a key that GitHub rejects, or a port in use, ends it with one message', async () => {
  const app = await startApp();
  const rejected = await spawnServe({ ...app.env(), PRIVATE_KEY: otherKey }).child;
  expect(rejected).toMatchObject({
    exitCode: 2,
    stderr: expect.stringMatching(/^error: .* does not accept APP_ID.*$/),
  });
  const taken = await spawnServe({ ...app.env(), PORT: new URL(app.origin).port }).child;
  expect(taken).toMatchObject({ exitCode: 2, stderr: expect.stringMatching(/^error: .*it is in use.*$/) });
});

test.each([
  [{ NODE_ENV: 'production' }, /APP_ID is not set.*WEBHOOK_SECRET is not set.*PRIVATE_KEY is not set/s],
  [{ ...good, WEBHOOK_SECRET: ' ' }, /WEBHOOK_SECRET is not set/],
  [{ ...good, WEBHOOK_SECRET: 'development' }, /everybody knows/],
  [{ ...good, APP_ID: 'Iv23liAbc' }, /not the client ID/],
  [{ ...good, PRIVATE_KEY: otherKey.split('\n').toSpliced(2, 3).join('\n') }, /PRIVATE_KEY is not an RSA/],
  [{ ...good, PRIVATE_KEY: '', PRIVATE_KEY_PATH: 'gone.pem' }, /PRIVATE_KEY_PATH does not name/],
  [{ ...good, PORT: 'http', GHE_HOST: 'https://git.example.test' }, /PORT must be a number.*without https/s],
])('bad settings %# are all named at once', (env, message) => {
  expect(() => readSettings(scratchDir(), env)).toThrow(message);
});

test("the defaults are Probot's, and the key may come in any of its forms", () => {
  const dir = scratchDir();
  writeFileSync(join(dir, 'app.pem'), otherKey);
  expect(readSettings(dir, good)).toMatchObject({ host: 'localhost', port: 3000, apiUrl: 'https://api.github.com' });
  const forms = [btoa(otherKey), otherKey.replaceAll('\n', '\\n')].map((PRIVATE_KEY) => ({ PRIVATE_KEY }));
  for (const form of [...forms, { PRIVATE_KEY: '', PRIVATE_KEY_PATH: 'app.pem' }]) {
    expect(readSettings(dir, { ...good, ...form }).credentials.privateKey).toBe(otherKey);
  }
});
