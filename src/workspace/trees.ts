/** Lists, compares and edits git trees as `ls-tree`, `diff-tree` and `update-index` would, with no process each time. */
import { posix } from 'node:path';
import type { LRUCache } from 'lru-cache';
import { Failure } from '../core/errors.ts';
import { type Change, DELETED } from '../core/plan/change-rules.ts';
import type { ObjectStore } from './object-store.ts';

export interface Entry extends Change {
  id: string;
}

export interface ListedEntry extends Entry {
  type: string;
}

/** All that is below a folder, by its id and place. Trees of one repository share most folders, and so their entries. */
export type Listings = LRUCache<string, ListedEntry[]>;

/**
 * One folder, by git's sort key: the name, with a slash after a folder's. Keys hold one character for each byte, so
 * that they sort as git sorts them, and a name that is not UTF-8 survives an edit.
 */
type Folder = Map<string, { mode: string; id: string }>;

const FOLDER = '040000';
const SUBMODULE = '160000';

export function deletion(path: string): Entry {
  return { path, mode: DELETED, id: '0'.repeat(40) };
}

export function listTree(store: ObjectStore, tree: string, paths: string[], known: Listings): Promise<ListedEntry[]> {
  const wanted = matcher(paths);
  async function walk(id: string, prefix: string): Promise<ListedEntry[]> {
    const entries = [...(await readFolder(store, id))]
      .map(([key, { mode, id }]) => ({ mode, id, path: pathOf(prefix, key), type: typeOf(mode) }))
      .filter(({ path, mode }) => wanted(path, mode));
    const folders = entries.filter(({ mode }) => mode === FOLDER);
    const inner = new Map(await Promise.all(folders.map(async (folder) => [folder, await below(folder)] as const)));
    return entries.flatMap((entry) => [entry].concat(inner.get(entry) ?? []));
  }
  async function below({ id, path }: Entry): Promise<ListedEntry[]> {
    if (paths.length > 0) return walk(id, `${path}/`);
    const entries = known.get(`${id} ${path}`) ?? (await walk(id, `${path}/`));
    known.set(`${id} ${path}`, entries);
    return entries;
  }
  return walk(tree, '');
}

export function compareTrees(
  store: ObjectStore,
  from: string | undefined,
  to: string,
  paths: string[],
): Promise<Entry[]> {
  const wanted = matcher(paths);
  async function walk(oldId: string | undefined, newId: string | undefined, prefix: string): Promise<Entry[]> {
    const [before, after] = await Promise.all([readFolder(store, oldId), readFolder(store, newId)]);
    const below = [...new Set([...before.keys(), ...after.keys()])].sort().map((key) => {
      const [old, now] = [before.get(key), after.get(key)];
      if (old?.id === now?.id && old?.mode === now?.mode) return [];
      const path = pathOf(prefix, key);
      if (!wanted(path, (now ?? old)?.mode)) return [];
      return key.endsWith('/') ? walk(old?.id, now?.id, `${path}/`) : [now ? { ...now, path } : deletion(path)];
    });
    return (await Promise.all(below)).flat();
  }
  return walk(from, to, '');
}

/** A file takes the place of a folder of its name, and the other way round. Folders that become empty go. */
export async function editTree(store: ObjectStore, tree: string | undefined, entries: Entry[]): Promise<string> {
  const added = entries.filter(({ mode }) => mode !== DELETED);
  const barred = added.find(({ path }) => /(^|\/)(\.{0,2}|\.git)(\/|$)|\0/i.test(path));
  if (barred) throw new Failure(`git does not allow the path ${JSON.stringify(barred.path)}.`);
  const files = added.filter(({ mode }) => mode !== SUBMODULE);
  const found = await store.read(
    files.map(({ id }) => id),
    'info',
  );
  const missing = files.find((_, index) => found[index]?.type !== 'blob');
  if (missing) throw new Failure(`git has no blob ${missing.id} for ${missing.path}.`);

  const root = draftOf(await readFolder(store, tree));
  for (const entry of entries) await apply(store, root, Buffer.from(entry.path).toString('latin1').split('/'), entry);
  return (await save(store, root)) ?? store.write('tree', Buffer.alloc(0));
}

/** A folder that is being edited, with those of its folders that are too. */
interface Draft {
  items: Folder;
  opened: Map<string, Draft>;
}

function draftOf(items: Folder): Draft {
  return { items, opened: new Map() };
}

async function apply(store: ObjectStore, draft: Draft, [name = '', ...rest]: string[], entry: Entry): Promise<void> {
  const { items, opened } = draft;
  const key = `${name}/`;
  if (rest.length > 0) {
    if (entry.mode !== DELETED) items.delete(name);
    const inner = opened.get(key) ?? draftOf(await readFolder(store, items.get(key)?.id));
    opened.set(key, inner);
    await apply(store, inner, rest, entry);
  } else if (entry.mode === DELETED) {
    items.delete(name);
  } else {
    items.delete(key);
    opened.delete(key);
    items.set(name, { mode: entry.mode, id: entry.id });
  }
}

/** Null for an empty folder. */
async function save(store: ObjectStore, { items, opened }: Draft): Promise<string | null> {
  for (const [key, inner] of opened) {
    const id = await save(store, inner);
    if (id) items.set(key, { mode: FOLDER, id });
    else items.delete(key);
  }
  const parts = [...items]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([key, { mode, id }]) => [
      Buffer.from(`${mode.replace(/^0/, '')} ${key.replace(/\/$/, '')}\0`, 'latin1'),
      Buffer.from(id, 'hex'),
    ]);
  return parts.length > 0 ? store.write('tree', Buffer.concat(parts)) : null;
}

async function readFolder(store: ObjectStore, tree: string | undefined): Promise<Folder> {
  const folder: Folder = new Map();
  if (tree === undefined) return folder;
  const { id, content } = await store.get(tree, 'tree');
  for (let offset = 0; offset < content.length; ) {
    const space = content.indexOf(0x20, offset);
    const end = content.indexOf(0, offset);
    const next = end + 1 + id.length / 2;
    if (space < 0 || end < space || next > content.length) throw new Failure(`The git tree ${id} is damaged.`);
    const mode = usualMode(Number.parseInt(content.toString('latin1', offset, space), 8));
    const key = `${content.toString('latin1', space + 1, end)}${mode === FOLDER ? '/' : ''}`;
    // With two entries of one name, we could check one file while git checks out the other.
    if (folder.has(key)) throw new Failure(`The git tree ${id} names ${key} twice.`);
    folder.set(key, { mode, id: content.toString('hex', end + 1, next) });
    offset = next;
  }
  return folder;
}

/** Old trees hold modes such as 100664, which git reads as one of these five. */
function usualMode(mode: number): string {
  const kind = mode & 0o170000;
  if (kind === 0o100000) return mode & 0o100 ? '100755' : '100644';
  if (kind === 0o120000) return '120000';
  return kind === 0o040000 ? FOLDER : SUBMODULE;
}

function typeOf(mode: string): string {
  if (mode === FOLDER) return 'tree';
  return mode === SUBMODULE ? 'commit' : 'blob';
}

function pathOf(prefix: string, key: string): string {
  return prefix + Buffer.from(key.replace(/\/$/, ''), 'latin1').toString();
}

/** Accepts what is at or below one of the paths, and the folders on the way there. With no paths, everything. */
function matcher(paths: string[]): (path: string, mode: string | undefined) => boolean {
  const normal = paths.map((path) => posix.normalize(path));
  if (normal.length === 0 || normal.includes('.') || normal.includes('./')) return () => true;
  return (path, mode) =>
    normal.some(
      (wanted) =>
        path === wanted ||
        path.startsWith(wanted.endsWith('/') ? wanted : `${wanted}/`) ||
        (mode === FOLDER && wanted.startsWith(`${path}/`)) ||
        (mode === SUBMODULE && wanted === `${path}/`),
    );
}
