import { copyFileSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, inject, test } from 'vitest';
import { parse } from 'yaml';
import { OPTIONAL_PARTS } from '../../src/workspace/optional-part.ts';
import { builtEnv, scratchDir } from '../support/scratch.ts';

test('the action is under 1.5 MB without its optional parts, runs anywhere, and explains bad inputs', async () => {
  const built = join(inject('built'), 'dist/action');
  const always = ['action.yml', 'index.mjs', 'licenses.txt'];
  expect(readdirSync(built).sort()).toEqual([...always, ...OPTIONAL_PARTS.map((part) => `${part}.mjs`)].sort());
  expect(always.reduce((sum, name) => sum + statSync(join(built, name)).size, 0)).toBeLessThan(1_500_000);
  expect(parse(readFileSync(join(built, 'action.yml'), 'utf8')).runs).toEqual({ using: 'node24', main: 'index.mjs' });

  const dir = scratchDir();
  copyFileSync(join(built, 'index.mjs'), join(dir, 'index.mjs'));
  writeFileSync(join(dir, 'event.json'), '{}');
  const runner = {
    ...{ GITHUB_API_URL: 'unused', GITHUB_SERVER_URL: 'unused', GITHUB_REPOSITORY: 'acme/widgets' },
    ...{ GITHUB_RUN_ID: '1', GITHUB_EVENT_NAME: 'star', GITHUB_EVENT_PATH: join(dir, 'event.json') },
    ...{ GITHUB_WORKSPACE: dir, RUNNER_TEMP: dir, INPUT_TOKEN: 'made-up' },
  };
  const cases = [
    [{}, 1, '::error::GITHUB_API_URL is not set. This program runs only as a step in GitHub Actions.'],
    [{ ...runner, INPUT_STAGE: 'plan' }, 1, '::error::The input stage must be gate, work or publish.'],
    [{ ...runner, INPUT_STAGE: 'work' }, 1, '::error::The work stage needs the input number: the issue to work on.'],
    [{ ...runner, INPUT_STAGE: 'publish', INPUT_NUMBER: 'seven' }, 1, '::error::The input number must be'],
    [{ ...runner, INPUT_STAGE: 'gate' }, 0, ''],
  ];
  for (const [env, exitCode, output] of cases) {
    const options = { env: builtEnv(dir, env), extendEnv: false, reject: false };
    const result = await execa(process.execPath, [join(dir, 'index.mjs')], options);
    expect(result).toMatchObject({ exitCode, stderr: '', stdout: expect.stringContaining(output) });
  }
});

test.each([
  ['licenses.txt', 'commander'],
  ['action/licenses.txt', 'zod'],
  ['action/vertex.mjs', 'google-auth-library'],
])('%s has the licence of %s', (name, bundled) => {
  const text = readFileSync(join(inject('built'), 'dist', name), 'utf8').replace(/^\/\/ /gm, '');
  const license = readFileSync(join(import.meta.dirname, '../../node_modules', bundled, 'LICENSE'), 'utf8');
  const words = (prose) => prose.replace(/[\s'"]/g, '');
  const paragraphs = [`${bundled}\n`, ...license.split('\n\n').slice(1)];
  expect(paragraphs.filter((paragraph) => !words(text).includes(words(paragraph)))).toEqual([]);
});

test('a package with no licence file gets the terms of the licence that it names', () => {
  const entries = readFileSync(join(inject('built'), 'dist/licenses.txt'), 'utf8').split(/^-{80}$/m);
  const bare = entries.filter((entry) => entry.includes('has no licence file'));
  expect(bare.join()).toMatch(/^data-uri-to-buffer, .*\n {2}Copyright \(c\) 2014 Nathan Rajlich$/m);
  for (const entry of bare) expect(entry).toMatch(/Permission (is hereby granted|to use)|Grant of Copyright License/);
  expect(bare.join()).not.toMatch(/<copyright holders>|Internet Systems Consortium/);
});
