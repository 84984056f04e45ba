import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Secrets } from '../../src/core/text/secrets.ts';
import { connect, findGitHub } from '../../src/runtime/connect.ts';
import { notifierFrom } from '../../src/runtime/notifier.ts';
import { findCheckout } from '../../src/workspace/checkout.ts';
import { startGitHub } from '../support/github/index.ts';
import { builtEnv, git, scratchDir, scratchRepo } from '../support/scratch.ts';

async function serve(handle) {
  const server = createServer(handle);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return `127.0.0.1:${server.address().port}`;
}

async function connectorTo(remote) {
  const dir = scratchRepo();
  git(dir, 'remote', 'add', 'origin', remote);
  const base = builtEnv(scratchDir());
  const checkout = await findCheckout(dir, base);
  return (more, options = {}) => connect({ env: { ...base, ...more }, secrets: new Secrets({}) }, checkout, options);
}

test('the token goes only to a host that is named as GitHub, or answers as GitHub without it', async () => {
  const tokens = [];
  let headers = {};
  const host = await serve((incoming, response) => {
    if (incoming.headers.authorization) tokens.push(incoming.headers.authorization);
    response.writeHead(401, headers).end();
  });
  const connectWith = await connectorTo(`http://${host}/acme/widgets.git`);
  const env = { GH_TOKEN: 'ghp_madeup' };
  await expect(connectWith(env)).rejects.toThrow(`GH_TOKEN was not sent there. Pass --local, or set GH_HOST=${host}`);
  await expect(connectWith({ ...env, GH_HOST: 'other.test' }, { repo: 'a/b' })).rejects.toThrow('not a GitHub server');
  expect(tokens).toEqual([]);

  await expect(connectWith({ ...env, GH_HOST: host })).rejects.toThrow('rejected the token');
  headers = { 'x-github-enterprise-version': '3.19.0' };
  await expect(connectWith(env)).rejects.toThrow('rejected the token');
  await expect(connectWith({ ...env, GH_ENTERPRISE_TOKEN: 'ghp_enterprise' })).rejects.toThrow('rejected the token');
  await expect(connectWith({ ...env, GH_HOST: host, GH_ENTERPRISE_TOKEN: 'ghp_named' })).rejects.toThrow('rejected');
  expect(tokens).toEqual(['token ghp_madeup', 'token ghp_madeup', 'token ghp_enterprise', 'token ghp_named']);

  // What it once answered is remembered for an hour.
  headers = {};
  await expect(connectWith(env)).rejects.toThrow('rejected the token');
  vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 61 * 60_000);
  await expect(connectWith(env)).rejects.toThrow('not a GitHub server');
});

test('finding the repository needs no usable proxy', async () => {
  const dir = scratchRepo();
  git(dir, 'remote', 'add', 'origin', 'https://github.test/acme/widgets.git');
  const env = builtEnv(scratchDir(), { HTTPS_PROXY: 'socks5://127.0.0.1:1' });
  expect(await findGitHub({ env }, await findCheckout(dir, env), {})).toMatchObject({ name: 'widgets' });
});

test('requests to GitHub and notifications go through the proxy', async () => {
  const github = await startGitHub();
  github.openIssue('An issue');
  const seen = [];
  const proxy = await serve((incoming, response) => {
    const { host, pathname, search } = new URL(incoming.url, `http://${incoming.headers.host}`);
    seen.push(host + pathname);
    if (host === 'chat.test') return incoming.resume().on('end', () => response.end());
    const { method, headers } = incoming;
    const forward = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    incoming.pipe(request(github.apiUrl + pathname + search, { method, headers }, forward));
  });
  const env = {
    HTTP_PROXY: `http://${proxy}`,
    GH_TOKEN: github.token(),
    PULLWRIGHT_WEBHOOK_URL: 'http://chat.test/hook',
  };
  const { forge } = await (await connectorTo('http://github.test/acme/widgets.git'))(env);
  expect((await forge.issue(1)).title).toBe('An issue');
  await notifierFrom(env)('Hello');
  expect([...new Set(seen)]).toEqual(['github.test/api/v3/meta', 'github.test/api/graphql', 'chat.test/hook']);
});
