import { readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { git, writeFiles } from '../support/scratch.ts';
import { CONFIG, changes, KEY, startCheckout, WORK } from './set-up.ts';

const WHITESMITH = {
  '.github/workflows/whitesmith.yml':
    'on: push\njobs:\n  run:\n    steps:\n      - run: whitesmith run --provider openai --model "gpt-x"\n',
  '.github/workflows/whitesmith-review.yml': 'on: pull_request\n',
  '.github/actions/setup-whitesmith/action.yml': 'name: Set up\n',
};

const PROVIDERS = {
  providers: [
    {
      ...{ name: 'house', apiKeyEnvVar: 'HOUSE_KEY', models: [{ id: 'big' }], builtin: false },
      ...{ baseUrl: 'https://llm.example.test/v1', api: 'openai-completions', compat: { supportsStore: false } },
    },
  ],
  defaultProvider: 'house',
  defaultModel: 'big',
};

test('takes over from whitesmith', async () => {
  const repo = await startCheckout({ files: WHITESMITH, settings: { secrets: { OPENAI_API_KEY: KEY } } });
  repo.edit('.github/workflows/whitesmith.yml', 'on:', '# Not committed yet\non:');
  expect((await repo.install()).todo[0]).toMatch(/Delete whitesmith's files[\s\S]*setup-whitesmith/);
  expect(repo.yaml(CONFIG)).toMatchObject({
    ...{ command: '/whitesmith', label_prefix: 'whitesmith', review: 'all' },
    ...{ agent: 'pi', provider: 'openai', model: 'gpt-x' },
  });
  expect(repo.github.labels().map(({ name }) => name)).toContain('whitesmith:in-review');

  repo.commit();
  const second = await repo.install();
  expect(changes(second)).toEqual(Object.fromEntries(Object.keys(WHITESMITH).map((path) => [path, 'removed'])));
  expect(second.todo).toEqual([expect.stringContaining('git commit')]);
});

test("installs from a provider file into the user's config, and agrees to nothing else unasked", async () => {
  const config = '# Mine\nverify:   [make check]';
  const repo = await startCheckout({
    files: { ...WHITESMITH, [CONFIG]: config },
    settings: { actionsMayCreatePulls: false },
  });
  repo.write({ 'providers.json': JSON.stringify({ ...PROVIDERS, secrets: { HOUSE_KEY: KEY } }) });

  const { stdout, stderr } = await repo.exits(0, 'install-ci', '--config', 'providers.json');
  expect(stderr).toContain('providers.json holds keys');
  expect(stdout + stderr + repo.read(CONFIG)).not.toContain(KEY);
  expect(repo.read(CONFIG).startsWith(`${config}\n`)).toBe(true);
  expect(repo.yaml(CONFIG)).toMatchObject({
    provider: 'house',
    model: 'big',
    providers: { house: { key_env: 'HOUSE_KEY' } },
  });
  expect(repo.read(WORK)).toContain('secrets.HOUSE_KEY');
  expect(repo.github.settings).toMatchObject({ secrets: { HOUSE_KEY: KEY }, actionsMayCreatePulls: false });
  expect(repo.read('.github/workflows/whitesmith.yml')).not.toBeNull();

  await repo.install('--export-config', 'again.json');
  expect(JSON.parse(repo.read('again.json'))).toEqual(PROVIDERS);
});

test('--include-secrets writes a key only where git will not pick it up', async () => {
  const repo = await startCheckout({ files: { 'tracked.key': '{}' }, env: { ANTHROPIC_API_KEY: KEY } });
  repo.commit({ '.gitignore': '*.key\n' });
  symlinkSync(join(repo.dir, 'tracked.key'), join(repo.home, 'link.json'));
  const exporting = (code, path) =>
    repo.exits(code, 'install-ci', '--yes', '--export-config', path, '--include-secrets');

  for (const path of ['new.json', 'tracked.key', join(repo.home, 'link.json')]) {
    expect((await exporting(2, path)).stderr).toContain('git would pick up');
  }
  writeFiles(repo.home, { 'old.json': '{}' });
  for (const path of [join(repo.dir, 'ignored.key'), join(repo.home, 'old.json')]) {
    const { stdout, stderr } = await exporting(0, path);
    expect(stdout + stderr).not.toContain(KEY);
    expect(JSON.parse(readFileSync(path, 'utf8')).secrets).toEqual({ ANTHROPIC_API_KEY: KEY });
    expect(statSync(path).mode & 0o777).toBe(0o600);
  }
  expect(git(repo.dir, 'status', '--porcelain')).toBe('');
});

test('--auth-json stores the login, and keeps GH_PAT where no agent runs', async () => {
  const login = JSON.stringify({ anthropic: { type: 'oauth', access: 'made-up', refresh: 'made-up-too', expires: 1 } });
  const repo = await startCheckout({ settings: {}, env: { GH_PAT: 'github_pat_made_up', ANTHROPIC_API_KEY: KEY } });
  writeFiles(repo.home, { '.pi/agent/auth.json': '{"anthropic": made-up-too}' });
  expect((await repo.exits(2, 'install-ci', '--yes', '--auth-json')).stderr).toMatch(
    /^(?!.*made-up).*auth\.json is not a login/s,
  );

  writeFiles(repo.home, { '.pi/agent/auth.json': login });
  await repo.install('--auth-json');
  expect(repo.github.settings.secrets).toEqual({ PI_AUTH_JSON: login, GH_PAT: 'github_pat_made_up' });
  expect(repo.yaml(CONFIG).agent).toBe('pi');
  expect(repo.read(WORK)).toContain('secrets.PI_AUTH_JSON');
  expect(repo.read(WORK)).not.toMatch(/GH_PAT|ANTHROPIC_API_KEY/);
  const { steps } = repo.yaml('.github/workflows/pullwright-login.yml').jobs.renew;
  expect(steps.filter((step) => JSON.stringify(step).includes('GH_PAT')).map(({ name }) => name)).toEqual(['Store']);
});
