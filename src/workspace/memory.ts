import { execFileSync } from 'node:child_process';
import { totalmem } from 'node:os';

/** The bytes that new processes could use, within a container's limit if there is one. */
export function availableMemory(): number {
  if (process.platform !== 'darwin') return process.availableMemory();
  // macOS keeps hardly any memory free; the kernel's own percentage counts what it can reclaim.
  const percent = execFileSync('/usr/sbin/sysctl', ['-n', 'kern.memorystatus_level'], { encoding: 'utf8' });
  return (totalmem() * Number(percent)) / 100;
}
