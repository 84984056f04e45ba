import { chmodSync, lstatSync, readdirSync, rmSync } from 'node:fs';
import { hasCode } from '../core/errors.ts';

/** Like `rm -rf`, also for folders that a command has made read-only, as Go does. Follows no link. */
export function removeTree(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true });
  } catch (error) {
    if (!hasCode(error, 'EACCES', 'EPERM', 'ENOTEMPTY')) throw error;
    unlock(Buffer.from(path));
    rmSync(path, { recursive: true, force: true });
  }
}

/** By bytes, because a name need not be valid text. */
function unlock(path: Buffer): void {
  if (!lstatSync(path).isDirectory()) return;
  chmodSync(path, 0o700);
  for (const name of readdirSync(path, 'buffer')) unlock(Buffer.concat([path, Buffer.from('/'), name]));
}
