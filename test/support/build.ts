import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

/** Builds the package once per test run, in a folder with no node_modules, as it would be installed. */
export default function build(project) {
  const root = resolve(import.meta.dirname, '../..');
  const dir = mkdtempSync(join(tmpdir(), 'pullwright-build-'));
  execFileSync(process.execPath, [join(root, 'scripts/build.js'), join(dir, 'dist')], { stdio: 'inherit' });
  for (const name of ['templates', 'package.json']) symlinkSync(join(root, name), join(dir, name));
  project.provide('built', dir);
  return () => rmSync(dir, { recursive: true, force: true });
}
