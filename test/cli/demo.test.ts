import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { cli } from '../support/cli.ts';
import { builtEnv, scratchDir } from '../support/scratch.ts';

test('the demo says that it is scripted, and really fixes the project', async () => {
  const home = scratchDir();
  const { exitCode, stdout } = await cli(['demo'], { cwd: home, env: builtEnv(home, { TMPDIR: home }) });
  expect(stdout).toMatch(
    /is scripted[\s\S]*1-002 +✗ failed: npm test[\s\S]*1-002 +✓ passed[\s\S]*Closes #1[\s\S]*diff --git[\s\S]*\[completed\]/,
  );
  expect(exitCode).toBe(0);
  const [quoted] = /The checks pass, and.*changes\./.exec(
    readFileSync(new URL('../../README.md', import.meta.url), 'utf8'),
  );
  expect(stdout).toContain(quoted);
  const cwd = /The project is in (.*);/.exec(stdout)[1];
  const receipt = execFileSync(process.execPath, ['bin/split-bill.js', '0.10', 'A', 'B', 'C'], {
    cwd,
    encoding: 'utf8',
  });
  expect(receipt).toBe('A: 0.04\nB: 0.03\nC: 0.03\nTotal: 0.10\n');
});
