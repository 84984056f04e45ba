import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { git, scratchDir } from '../support/scratch.ts';
import { CONFIG, GATE, KEY, startCheckout, WORK } from './set-up.ts';

async function startProvider() {
  const requests = [];
  const server = createServer(({ method, url, headers }, response) => {
    requests.push(`${method} ${url}`);
    const known = headers['x-api-key'] === KEY || headers.authorization === `Bearer ${KEY}`;
    response.writeHead(known ? 200 : 401).end('{}');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { requests, url: `http://127.0.0.1:${server.address().port}` };
}

/** Git and no other program, so that what doctor says of the sandbox is the same on every machine. */
function onlyGit() {
  const bin = scratchDir();
  symlinkSync(join(git(bin, '--exec-path'), 'git'), join(bin, 'git'));
  return bin;
}

async function startDoctor(options = {}) {
  const provider = await startProvider();
  const repo = await startCheckout({
    ...options,
    env: { PATH: onlyGit(), ANTHROPIC_API_KEY: KEY, ANTHROPIC_BASE_URL: provider.url },
  });
  /** The problems, a line each, but for the sandbox's warning. */
  async function problems(code, ...flags) {
    const { stdout, stderr } = await repo.exits(code, 'doctor', '--json', ...flags);
    expect(stdout + stderr).not.toContain(repo.env.ANTHROPIC_API_KEY ?? KEY);
    const { ok, checks } = JSON.parse(stdout);
    expect(ok).toBe(code === 0);
    const found = checks.filter(({ status }) => status === 'warning' || status === 'failure');
    for (const { fix } of found) expect(fix).toMatch(/\w/);
    const lines = found.map(({ status, name, message, fix }) => `${status} ${name}: ${message} ${fix}`);
    return lines.filter((line) => !line.startsWith('warning sandbox'));
  }
  return { ...repo, provider, problems };
}

function like(...patterns) {
  return patterns.map((pattern) => expect.stringMatching(pattern));
}

test('follows a set-up from nothing to healthy, and only reads', async () => {
  const repo = await startDoctor({ settings: { actionsMayCreatePulls: false } });
  const { github, provider } = repo;
  expect(await repo.problems(0)).toEqual(like(/^warning workflows: None/, /^warning labels: Missing: bot:/));
  await repo.install();
  expect(await repo.problems(1)).toEqual(
    like(/not committed/, /^failure.*GitHub does not have/, /GitHub does not have/),
  );
  repo.commit();
  repo.push();

  github.requests.length = provider.requests.length = 0;
  expect(await repo.problems(0, '--offline')).toEqual([]);
  expect([...github.requests, ...provider.requests]).toEqual([]);

  const { stdout } = await repo.exits(0, 'doctor');
  expect(stdout).toMatch(/ok +publishing .*waits for approval.*only on push does not start.*unattended/);
  expect(stdout).toMatch(/warn +sandbox .*\n +Fix: .*\nskip +baseline .*\n\n1 warning\.$/);
  expect(provider.requests).toEqual(['GET /v1/models?limit=1']);
  expect(github.requests.filter(({ write }) => write)).toEqual([]);
});

test('names each fault of an installed set-up, with its fix', async () => {
  const repo = await startDoctor({ settings: {}, files: { [CONFIG]: 'auto_work: true\n' } });
  const { github, env } = repo;
  await repo.install();
  repo.commit();
  repo.push();
  const checks = { strict_required_status_checks_policy: false, required_status_checks: [{ context: 'build' }] };
  Object.assign(github.settings, {
    ...{ secrets: {}, hasIssues: false, actionsMayCreatePulls: false, protectedBranch: 'main' },
    actionsPolicy: { enabled: true, allowed_actions: 'local_only' },
    workflowStates: { [GATE]: 'disabled_inactivity' },
    rules: {
      main: [{ type: 'required_status_checks', parameters: checks }, { type: 'deletion' }],
      'issue/1': [{ type: 'required_signatures' }],
    },
  });
  github.deleteLabel('bot:go');
  repo.edit(WORK, /workflow-version: \d+/, 'workflow-version: 0');
  repo.commit({ '.github/actions/pullwright/index.mjs': null, '.github/workflows/docs.yml': 'on: push\n' });
  env.ANTHROPIC_API_KEY = 'sk-ant-revoked';

  expect(await repo.problems(1)).toEqual(
    like(
      /^failure workflows: Missing: .*index\.mjs/,
      /^warning workflows: Older than version \d+: .*pullwright-work\.yml/,
      /^warning workflows: Behind .*pullwright\.yml/,
      /^failure workflows: .*60 days.*gh workflow enable pullwright\.yml/,
      /^failure secrets: .*gh secret set ANTHROPIC_API_KEY/,
      /^warning labels: Missing: bot:go\./,
      /^failure settings: Issues are turned off/,
      /^failure settings: .*Allow actions created by GitHub/,
      /^failure settings: Actions may not create pull requests/,
      /^warning branch-rules: .*approving review.*checks build/,
      /^failure branch-rules: .*issue\/\*.*signed commits/,
      /^failure model: .*rejects ANTHROPIC_API_KEY/,
    ),
  );

  // What a token may not see is not reported as fine.
  env.GH_TOKEN = github.token('writer', { secrets: 'none', issues: 'none' });
  expect(await repo.problems(1)).toEqual(
    expect.arrayContaining(
      like(
        /^failure token: .*issues: write/,
        /^warning secrets: Could not/,
        /^warning settings: .*admin/,
        /^warning branch-rules: .*admin/,
      ),
    ),
  );
  env.GH_TOKEN = github.token('reader');
  expect(await repo.problems(1)).toContainEqual(expect.stringMatching(/^failure token: reader cannot write/));
  delete env.GH_TOKEN;
  expect(await repo.problems(1)).toContainEqual(expect.stringMatching(/^failure token: .*gh auth login/));
});

test('checks a machine that works without Actions', async () => {
  const repo = await startDoctor();
  const { provider, env } = repo;
  const notInstalled = /^warning workflows/;

  repo.write({
    [CONFIG]: `providers: { anthropic: { base_url: "${provider.url}" } }`,
  });
  expect(await repo.problems(0)).toEqual(like(notInstalled));
  expect(provider.requests, 'an endpoint that is not on the default branch gets no key').toEqual([]);
  repo.commit();
  await repo.problems(0);
  expect(provider.requests).toHaveLength(1);

  delete env.ANTHROPIC_API_KEY;
  repo.write({ [CONFIG]: 'sandbox: required\n' });
  expect(await repo.problems(1)).toEqual(like(notInstalled, /^failure model: .*ANTHROPIC_API_KEY/, /^failure sandbox/));
  repo.write({ [CONFIG]: '', '.github/pullwright/prompts/plan.md': '{{nonsense}}' });
  expect(await repo.problems(1)).toEqual(like(/^failure config: .*plan\.md:1.*nonsense/));
  repo.write({ [CONFIG]: 'paralel: 2\n' });
  expect(await repo.problems(1)).toEqual(like(/^failure config: .*:1: paralel .*Did you mean parallel/));
  expect(await repo.problems(1, repo.home)).toEqual(like(/^failure git: .*not in a git repository/));
});

test('a model with no known price gets a warning', async () => {
  const repo = await startDoctor({ files: { [CONFIG]: 'model: made-up-model\n' } });
  const stdout = (await repo.problems(0)).join('\n');
  expect(stdout).toMatch(/made-up-model.*price/);
});
