import { chmodSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { Clone } from '../../src/workspace/clone.ts';
import { deletion } from '../../src/workspace/objects.ts';
import { builtEnv, commitFiles, git, scratchDir, scratchRepo, writeFiles } from '../support/scratch.ts';

const FILES = {
  'a.b': '1',
  'a/b': '2',
  a0: '3',
  'ä😀/x y': '4',
  'tasks/1/t': '5',
  'tasks/10/t': '6',
  swap: '7',
  run: '',
};
const fields = (dir, ...args) =>
  git(dir, ...args)
    .split('\0')
    .slice(0, -1);

/** Two commits that differ in every way that trees can, and a clone of them. */
async function history() {
  const dir = scratchRepo(FILES);
  writeFileSync(Buffer.from(`${dir}/latin-\xe9`, 'latin1'), 'not UTF-8');
  const first = commitFiles(dir, {});
  writeFiles(dir, { swap: null, a: null, a0: null });
  chmodSync(join(dir, 'run'), 0o755);
  symlinkSync('a.b', join(dir, 'a0'));
  const second = commitFiles(dir, { 'swap/in': '8', a: '9', 'tasks/1/t': 'big'.repeat(100_000), 'tasks/10/t': null });
  const env = builtEnv(scratchDir());
  const clone = await Clone.open({ dir: join(scratchDir(), 'clone.git'), remote: () => ({ url: dir }), env });
  await clone.fetch('main');
  return { dir, clone, objects: clone.objects, first, second };
}

test('trees are listed, compared and edited as git does it', async () => {
  const { dir, clone, objects, first, second } = await history();
  for (const paths of [[], ['tasks/1'], ['tasks/', 'a.b'], ['swap/'], ['nowhere/']]) {
    // What is remembered of one tree must not show in another.
    await objects.list(first);
    const listed = await objects.withSizes(await objects.list(second, paths));
    expect(listed.map((e) => `${e.mode} ${e.type} ${e.id} ${e.type === 'blob' ? e.size : '-'}\t${e.path}`)).toEqual(
      fields(dir, 'ls-tree', '-rtlz', second, '--', ...paths).map((line) => line.replace(/ +/g, ' ')),
    );
    const raw = fields(dir, 'diff-tree', '-r', '-z', first, second, '--', ...paths);
    expect((await objects.changes(first, second, paths)).flatMap((e) => [`${e.mode} ${e.id}`, e.path])).toEqual(
      raw.map((field) => field.replace(/^:\d+ (\d+) \w+ (\w+) \w$/, '$1 $2')),
    );
  }
  for (const [from, to] of [
    [first, second],
    [second, first],
  ]) {
    const changes = await objects.changes(from, to);
    const tree = git(dir, 'rev-parse', `${to}^{tree}`);
    expect([await objects.edit(from, changes), await objects.edit(from, changes.toReversed())]).toEqual([tree, tree]);
  }
  const [big, folder, absent] = await objects.read([`${second}:tasks/1/t`, `${second}:tasks`, `${second}:no such`]);
  expect([big.length, folder, absent]).toEqual([300_000, null, null]);

  const file = await objects.file('a/new/file', 'ü\n');
  const tree = await objects.edit(second, [file, deletion('tasks'), deletion('no/such')]);
  const commit = await objects.commit(tree, [second, second], ' Subject\0\n\nBody ');
  expect(git(clone.dir, 'show', '--format=%P %an %B', '--name-status', commit)).toBe(
    `${second} Pullwright Subject\n\nBody\n\n\nD\ta\nA\ta/new/file`,
  );
  expect(git(clone.dir, 'fsck', '--strict', '--no-dangling')).toBe('');
  expect([await objects.mergeBase(commit, first), await objects.merge(first, commit)]).toEqual([
    first,
    { tree, conflicts: [] },
  ]);
  expect(await objects.mergeBase(commit, await objects.commit(tree, [first], 'Aside'))).toBe(first);

  await expect(objects.edit(first, [{ ...file, path: 'a/.GIT/config' }])).rejects.toThrow('does not allow the path');
  await expect(objects.edit(first, [{ ...file, id: '1'.repeat(40) }])).rejects.toThrow('has no blob');
  await expect(objects.commit(tree, ['1'.repeat(40)], 'Orphan')).rejects.toThrow('has no commit');
  await expect(objects.read([`${first}:a\nflush`])).rejects.toThrow('control character');
});

test('what commits change is what git says, for a merge and for a commit with no parent too', async () => {
  const { clone, objects, first, second } = await history();
  const change = async (tree, path) => objects.edit(tree, [await objects.file(path, path)]);
  const aside = await objects.commit(await change(first, 'aside'), [first], 'Aside');
  const root = await objects.commit(await objects.flatTree([await objects.file('root', '')]), [], 'Root');
  const merged = await change(await change(second, 'aside'), 'a.b');
  const head = await objects.commit(merged, [second, aside, root], 'Merge');
  const raw = fields(clone.dir, 'log', '-c', '--raw', '-z', '--no-renames', '--format=', head, '--not', first);
  const paths = (await objects.changesIn(head, [first])).map(({ path }) => path);
  expect(paths).toEqual(raw.filter((field) => field && !field.startsWith(':')));
  expect(paths).toEqual(expect.arrayContaining(['a.b', 'aside', 'root']));
  expect(await objects.changesIn(head, [first, head])).toEqual([]);
});

test('a commit at which a shallow history ends changes all that it has', async () => {
  const { dir, first, second } = await history();
  const shallow = join(scratchDir(), 'shallow');
  git(dir, 'clone', '--quiet', '--depth=1', `file://${dir}`, shallow);
  const env = builtEnv(scratchDir());
  const clone = await Clone.open({ dir: join(scratchDir(), 'clone.git'), remote: () => ({ url: shallow }), env });
  await clone.fetch('main');
  expect(await clone.objects.commitTimes([first])).toEqual([null]);
  const paths = (await clone.objects.changesIn(second, [])).map(({ path }) => path);
  expect(paths).toEqual(fields(dir, 'ls-tree', '-rz', '--name-only', second));
});

test('the tags come with the fetch before the work, and one that cannot be fetched hides no branch', async () => {
  const { dir, clone, first, second } = await history();
  git(dir, 'tag', 'v1', first);
  clone.expectWork();
  await clone.fetch();
  const run = vi.spyOn(clone.transport, 'run');
  git(dir, 'tag', 'v2', second);
  expect([[...(await clone.fetchTags())], run.mock.calls]).toEqual([[['refs/tags/v1', first]], []]);

  await clone.fetch();
  expect((await clone.fetchTags()).size).toBe(2);

  for (const branch of ['issue', 'improve-issue']) git(dir, 'branch', branch, first);
  run.mockRejectedValueOnce(new Error('bad tag'));
  clone.expectWork();
  await clone.fetch();
  expect([clone.head('issue'), clone.head('improve-issue')]).toEqual([first, null]);
  expect([...(await clone.fetchTags()).keys()]).toEqual(['refs/tags/v1', 'refs/tags/v2']);
});

test('a fetch sees packed, moved and deleted refs, and starts no git when nothing has changed', async () => {
  const { dir, clone, first, second } = await history();
  git(dir, 'branch', 'issue/1', first);
  git(dir, 'branch', 'issue/2', first);
  await clone.fetch();
  for (const repository of [dir, clone.dir]) git(repository, 'pack-refs', '--all');
  git(dir, 'branch', '-f', 'issue/1', second);
  git(dir, 'branch', '-D', 'issue/2');
  await clone.fetch();
  expect(Object.fromEntries(clone.refs)).toEqual({ 'refs/heads/issue/1': second, 'refs/heads/main': second });
  const run = vi.spyOn(Object.getPrototypeOf(clone.git), 'run');
  await clone.fetch();
  const { length } = run.mock.calls;
  run.mockRestore();
  expect(length).toBe(0);
});

test('the reading process ends by itself, and the next read starts another', async () => {
  const { clone, objects, first } = await history();
  const start = vi.spyOn(clone.git, 'start');
  const fork = new objects.constructor(clone.git);
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  try {
    await Promise.all([fork.treeOf(first), fork.list(first)]);
    vi.runAllTimers();
  } finally {
    vi.useRealTimers();
  }
  expect(start).toHaveBeenCalledTimes(1);
  await vi.waitUntil(() => start.mock.results[0].value.signalCode, 60_000);
  expect(String(await fork.read([`${first}:a.b`]))).toBe('1');
  expect(start).toHaveBeenCalledTimes(2);
});
