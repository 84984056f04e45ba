import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { scratchDir, writeFiles } from '../support/scratch.ts';

export function show(measure, figure, target = '') {
  console.log(`\n${measure.padEnd(64)}${String(figure).padEnd(36)}${target && `target: ${target}`}`);
}

export function median(values) {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

/** Runs the CLI, and gives its wall time and the peak memory of its own process. */
export async function measured(project, args, exitCode = 0) {
  const dir = scratchDir();
  // On Linux, maxRSS starts at the size of the process that started this one.
  const report = `const fs = require('node:fs');
    const peak = () => process.platform === 'linux' ? /VmHWM:\\s*(\\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1] : process.resourceUsage().maxRSS;
    process.on('exit', () => fs.writeFileSync(${JSON.stringify(join(dir, 'rss'))}, String(peak())));`;
  writeFiles(dir, { 'report.cjs': report });
  const start = performance.now();
  const result = await project.start(args, { env: { NODE_OPTIONS: `--require ${join(dir, 'report.cjs')}` } });
  const time = (performance.now() - start) / 1000;
  expect(result.exitCode, result.stderr).toBe(exitCode);
  return { ...result, time, megabytes: Math.round(Number(readFileSync(join(dir, 'rss'), 'utf8')) / 1024) };
}

/** Runs the CLI, and gives how often it started git. What git itself starts does not go through this PATH. */
export async function gitCommands(project, args) {
  const dir = scratchDir();
  const { PATH } = project.env;
  const git = execFileSync('sh', ['-c', 'command -v git'], { env: { PATH }, encoding: 'utf8' }).trim();
  const counter = `#!/bin/sh\necho >> '${dir}/count'\nPATH='${PATH}' exec '${git}' "$@"\n`;
  writeFileSync(join(dir, 'git'), counter, { mode: 0o755 });
  const result = await project.call(args, { env: { PATH: `${dir}:${PATH}` } });
  expect(result.exitCode, result.stderr).toBe(0);
  return readFileSync(join(dir, 'count')).length;
}
