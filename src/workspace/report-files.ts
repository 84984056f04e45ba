/** Reads files that the repository's own code wrote: regular files only, through no link, and only so much. */
import { closeSync, constants, fstatSync, openSync, readSync, realpathSync } from 'node:fs';
import { lstat, readdir } from 'node:fs/promises';
import { join } from 'node:path';

const MAX_FILE_BYTES = 64 * 2 ** 20;
const MAX_TOTAL_BYTES = 256 * 2 ** 20;
const PIECE_BYTES = 64 * 1024;
const SHORT_LINE_BYTES = 1024;
const MAX_ENTRIES = 200_000;
const NO_REPORTS_INSIDE = /^(\.git|node_modules|\.?venv|\.tox|vendor|(test-)?classes|incremental|\.fingerprint)$/;

export class ReportReader {
  private readonly root: string;
  private bytesLeft = MAX_TOTAL_BYTES;

  /** `root` has its links resolved. */
  constructor(root: string) {
    this.root = root;
  }

  /** The start of a file that is too long. Undefined for all that is not a regular file under the root. */
  read(path: string): string | undefined {
    return this.withFile(path, (descriptor, size) => {
      const buffer = Buffer.alloc(Math.min(size, this.bytesLeft));
      this.bytesLeft -= buffer.length;
      return buffer.toString('utf8', 0, readSync(descriptor, buffer));
    });
  }

  /** Whether `test` holds for a piece of the file, which is never in memory as a whole. No short line is missed. */
  search(path: string, test: (piece: string) => boolean): boolean | undefined {
    return this.withFile(path, (descriptor, size) => {
      const buffer = Buffer.alloc(PIECE_BYTES + SHORT_LINE_BYTES);
      for (let start = 0; start < size; start += PIECE_BYTES) {
        if (test(buffer.toString('utf8', 0, readSync(descriptor, buffer, { position: start })))) return true;
      }
      return false;
    });
  }

  private withFile<T>(path: string, use: (descriptor: number, size: number) => T): T | undefined {
    const absolute = join(this.root, path);
    let descriptor: number | undefined;
    try {
      if (!absolute.startsWith(`${this.root}/`) || realpathSync(absolute) !== absolute) return undefined;
      // Without O_NONBLOCK, opening a named pipe waits for a writer.
      descriptor = openSync(absolute, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
      const stats = fstatSync(descriptor);
      return stats.isFile() ? use(descriptor, Math.min(stats.size, MAX_FILE_BYTES)) : undefined;
    } catch {
      return undefined;
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  }
}

/** The regular files whose names end so, each with a version that sorts by the time of its last change. */
export async function listFiles(root: string, ending: string, start = ''): Promise<Map<string, string>> {
  const found = new Map<string, string>();
  const folders = (await lstat(join(root, start)).catch(() => null))?.isDirectory() ? [start] : [];
  let entries = 0;
  for (const folder of folders) {
    for (const entry of await readdir(join(root, folder), { withFileTypes: true }).catch(() => [])) {
      if (++entries > MAX_ENTRIES) return found;
      const path = join(folder, entry.name);
      if (entry.isDirectory() && !NO_REPORTS_INSIDE.test(entry.name)) folders.push(path);
      if (!entry.isFile() || !entry.name.endsWith(ending)) continue;
      const stats = await lstat(join(root, path), { bigint: true }).catch(() => null);
      if (stats) found.set(path, `${stats.ctimeNs} ${stats.ino} ${stats.size}`);
    }
  }
  return found;
}
