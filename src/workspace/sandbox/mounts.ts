/** Turns a list of what a command sees into bubblewrap's arguments. For any path, the deepest entry counts. */
import { chmodSync, lstatSync, mkdirSync, rmSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { removeTree } from '../remove.ts';
import { isWithin, statOf, trace } from './paths.ts';

export type Mount = { path: string } & (
  | { kind: 'read' | 'write' | 'hide' }
  /** A writable folder in place of the real one: `source`, or else an empty one in memory. */
  | { kind: 'replace'; source?: string }
  | { kind: 'link'; target: string }
);

/** The real file or folder, and the links by which `path` leads to it. Nothing if it is not there. */
export function reach(path: string | undefined, kind: 'read' | 'write'): Mount[] {
  const found = trace(path);
  if (!found) return [];
  return [{ kind, path: found.real }, ...found.links.map((link) => ({ kind: 'link' as const, ...link }))];
}

/** Outermost first, without the entries that change nothing. Of two for one path, the later counts. */
export function arrange(mounts: Mount[]): Mount[] {
  const byPath = new Map(mounts.map((mount) => [mount.path, mount]));
  const needed: Mount[] = [];
  for (const mount of [...byPath.values()].sort((a, b) => a.path.length - b.path.length)) {
    const shown = showsRealFile(needed, mount.path);
    if (mount.kind === 'hide' && !shown) continue;
    if ((mount.kind === 'read' || mount.kind === 'link') && shown) continue;
    needed.push(mount);
  }
  return needed;
}

export function showsRealFile(arranged: Mount[], path: string): boolean {
  const kind = enclosing(arranged, path)?.kind;
  return kind === 'read' || kind === 'write';
}

export function mountArguments(arranged: Mount[]): string[] {
  const covers = arranged.filter(({ kind, path }) => kind === 'hide' && statOf(path)?.isDirectory());
  const args = arranged.flatMap((mount) => {
    const { path } = mount;
    if (mount.kind === 'read') return ['--ro-bind-try', path, path];
    if (mount.kind === 'write') return ['--bind', path, path];
    if (mount.kind === 'link') return ['--symlink', mount.target, path];
    if (mount.kind === 'replace') return mount.source ? ['--bind', mount.source, path] : ['--tmpfs', path];
    if (covers.includes(mount)) return ['--tmpfs', path];
    return statOf(path) ? ['--ro-bind', '/dev/null', path] : [];
  });
  return [...args, ...[...covers.map(({ path }) => path), '/'].flatMap((path) => ['--remount-ro', path])];
}

/**
 * Bubblewrap follows links when it makes a mount point, and can still reach the real files at that time. So whatever
 * an earlier command has put in the way, in its /tmp or its home folder, goes first.
 */
export async function clearMountPoints(arranged: Mount[]): Promise<void> {
  for (const [index, mount] of arranged.entries()) {
    const outer = enclosing(arranged.slice(0, index), mount.path);
    if (outer?.kind !== 'replace' || !outer.source) continue;
    const name = relative(outer.path, mount.path);
    if (mount.kind !== 'link' && statOf(mount.path)?.isDirectory()) makeFolders(outer.source, name);
    else await removeTree(join(makeFolders(outer.source, dirname(name)), basename(name)));
  }
}

/** Makes real folders below `root`, in place of anything else that has their names. Follows no link. */
export function makeFolders(root: string, path: string): string {
  let folder = root;
  for (const name of path.split('/')) {
    folder = join(folder, name);
    const stats = lstatSync(folder, { throwIfNoEntry: false });
    if (!stats?.isDirectory()) {
      rmSync(folder, { force: true });
      mkdirSync(folder);
    } else if ((stats.mode & 0o700) !== 0o700) chmodSync(folder, 0o700);
  }
  return folder;
}

function enclosing(arranged: Mount[], path: string): Mount | undefined {
  return arranged.findLast((mount) => isWithin(path, mount.path));
}
