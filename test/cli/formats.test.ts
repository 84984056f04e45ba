/** What earlier versions stored must keep opening. The samples are never changed: a new format gets a new folder. */
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { loadBrief } from '../../src/cli/saved-brief.ts';
import { parseConfig } from '../../src/core/config/config.ts';
import { parseInstallRecord } from '../../src/install/manifest.ts';
import { toolchainIn, workflowVersion } from '../../src/install/workflows.ts';
import { receiveResult } from '../../src/pipeline/publish/handover.ts';
import { publish } from '../../src/pipeline/publish/publish.ts';
import { SpendLedger } from '../../src/runtime/spend-ledger.ts';
import { cliInProcess } from '../support/cli.ts';
import { builtEnv, git, scratchDir, writeFiles } from '../support/scratch.ts';
import { hostFor } from '../support/stages.ts';

const FORMATS = join(import.meta.dirname, '../fixtures/formats');

/** A version's folder holds only the formats that are new in it. */
function samplesOf(version) {
  const sample = (...path) => join(FORMATS, String(version), ...path);
  return { sample, text: (...path) => readFileSync(sample(...path), 'utf8') };
}

describe('the formats of version 1', () => {
  const { sample, text } = samplesOf(1);

  test('the local forge, records and run records open, and the work goes on from a hand-over', async () => {
    const [dir, env] = [scratchDir(), builtEnv(scratchDir())];
    git(dir, 'init', '--quiet', '--initial-branch=unborn');
    git(dir, 'fetch', '--quiet', sample('repository.bundle'), 'refs/*:refs/*');
    git(dir, 'switch', '--quiet', 'main');
    cpSync(sample('state'), join(dir, '.pullwright'), { recursive: true });
    const run = async (...args) => (await cliInProcess(args, { cwd: dir, env })).stdout;
    expect(JSON.parse(await run('status', '--json'))).toMatchObject(JSON.parse(text('status.json')));
    expect(await run('logs', '4')).toContain('needs-clarification');

    const { result, bundle } = receiveResult(sample('handover'));
    expect((await publish(await hostFor({ dir, env }), 5, { result: JSON.stringify(result), bundle })).taken).toBe(
      true,
    );
    expect(await run('run', '--issue', '5')).toContain('[in-review]');
    expect(await run('accept', '1')).toContain('[completed]');
  });

  test('the config and a saved brief are read', () => {
    expect(parseConfig(text('config.yml'))).toMatchObject({
      setup: ['npm ci'],
      steps: [{ for_each: true }, { run: 'npm run format' }],
    });
    expect(parseConfig(text('installed/pullwright.yml')).parallel).toBe(4);
    expect(loadBrief(sample('brief.json'))).toMatchObject(JSON.parse(text('brief.json')));
  });
});

test('spend that waits in the ledger counts', () => {
  const ledger = new SpendLedger({ stateDir: samplesOf(2).sample('state') }, 'local', expect.unreachable);
  const [name] = readdirSync(samplesOf(2).sample('state/spend/local'));
  expect(ledger.spentToday(JSON.parse(samplesOf(2).text('state/spend/local', name)).at)).toBe(1.5);
});

test.for([1, 2])(
  'workflows of version %i are recognised, and the action still has the inputs that they pass',
  (version) => {
    const { sample, text } = samplesOf(version);
    expect(parseInstallRecord(text('installed/pullwright/install.json')).setup.defaultBranch).toBe('main');
    expect(toolchainIn(text('installed/workflows/pullwright-work.yml'))).toBeTypeOf('string');
    const { inputs } = parse(readFileSync(join(import.meta.dirname, '../../action.yml'), 'utf8'));
    for (const name of readdirSync(sample('installed/workflows'))) {
      const workflow = text('installed/workflows', name);
      const steps = Object.values(parse(workflow).jobs).flatMap((job) => job.steps.filter((step) => step.with?.stage));
      expect([workflowVersion(workflow), steps.length > 0]).toEqual([version, true]);
      expect(Object.keys(inputs)).toEqual(expect.arrayContaining(steps.flatMap((step) => Object.keys(step.with))));
    }
  },
);

test('a hand-over, a brief or an installation from a newer version is refused', () => {
  const dir = scratchDir();
  writeFiles(dir, { 'result.json': '{"version":99}' });
  expect(receiveResult(dir).reason).toContain('A newer Pullwright');
  expect(() => loadBrief(join(dir, 'result.json'))).toThrow('A newer Pullwright');
  expect(() => parseInstallRecord('{"version":99}')).toThrow('A newer Pullwright');
});
