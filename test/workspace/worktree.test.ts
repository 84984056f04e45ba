import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fetchBaseContent } from '../../src/workspace/base-content.ts';
import { Clone } from '../../src/workspace/clone.ts';
import { Worktree } from '../../src/workspace/worktree.ts';
import { builtEnv, git, scratchDir, scratchRepo } from '../support/scratch.ts';

const FILE_URLS = ['-c', 'protocol.file.allow=always'];

async function open(dir = scratchRepo()) {
  const cache = scratchDir();
  const outside = scratchRepo({ 'outside.txt': 'outside\n' });
  const env = builtEnv(scratchDir(), { OUTSIDE: outside });
  const clone = await Clone.open({ dir: join(cache, 'clone.git'), remote: () => ({ url: dir }), env });
  await clone.fetch('main');
  const head = clone.head('main');
  const warn = (text) => expect.unreachable(text);
  const base = await fetchBaseContent(clone, { name: 'main', head, warn });
  return {
    head,
    outside,
    changes: async (tree) => (await clone.objects.changes(head, tree)).map(({ mode, path }) => `${mode} ${path}`),
    borrow: (use) =>
      Worktree.borrow({ dir: join(cache, 'worktrees'), clone, env, base, warn }, async (worktree) => {
        await worktree.checkout(head);
        return use(worktree, (script) =>
          execFileSync('sh', ['-ec', script], { cwd: worktree.path, env, stdio: 'pipe' }),
        );
      }),
  };
}

test('nested repositories, FIFOs and links run nothing, hang nothing and bring nothing in', async () => {
  const { borrow, changes, head, outside } = await open();
  await borrow(async (worktree, sh) => {
    sh(`
      git init -q nested; cd nested; echo a > a; git add a; git -c user.name=a -c user.email=a@a.test commit -qm a
      git config filter.mark.clean "touch $OUTSIDE/ran; cat"; echo '* filter=mark' > .git/info/attributes; cd ..
      git init -q unborn; echo b > unborn/b
      mkdir pointer pipes; echo "gitdir: $OUTSIDE/.git" > pointer/.git; echo c > pipes/c
      mkfifo pipes/.gitignore .gitattributes
      mkdir "$OUTSIDE/1"; echo d > "$OUTSIDE/1/d"; ln -s "$OUTSIDE" tasks
      mkdir locked; echo e > locked/e; chmod 0 locked/e locked`);
    await worktree.snapshot('tasks/1');
    // Git looks into a nested repository once the index has it.
    sh('echo b > nested/a');
    expect(await changes(await worktree.snapshot('tasks/1'))).toEqual([
      ...['100644 locked/e', '100644 nested/a', '100644 pipes/c', '120000 tasks', '100644 unborn/b'],
    ]);
    expect(existsSync(join(worktree.path, 'nested/.git/HEAD'))).toBe(true);
    sh('rm -rf .git; ln -s "$OUTSIDE/.git" .git');
    await worktree.checkout(head);
    expect(readdirSync(worktree.path).sort()).toEqual(['.git', 'README.md']);
  });
  expect(git(outside, 'status', '--porcelain')).toBe('?? 1/');
});

test('a file in the task folder counts even if the repository ignores it', async () => {
  const { borrow, changes } = await open(scratchRepo({ '.gitignore': '*.log\n', 'tasks/1/a.md': '' }));
  await borrow(async (worktree, sh) => {
    sh('echo > tasks/1/b.log; echo > other.log');
    expect(await changes(await worktree.snapshot('tasks/1'))).toEqual(['100644 tasks/1/b.log']);
  });
});

test('a worktree that was replaced by a link, or holds a path too long to name, is made again', async () => {
  const { borrow, head, outside } = await open();
  await borrow(async (worktree, sh) => {
    sh('here=$PWD; cd ..; rm -rf "$here"; ln -s "$OUTSIDE" "$here"');
    await expect(worktree.snapshot('tasks/1')).rejects.toThrow('removed or replaced the worktree');
    await worktree.checkout(head);
    const name = 'x'.repeat(200);
    sh(`mkdir ${name}; for n in $(seq 25); do mkdir up; mv ${name} up; mv up ${name}; done`);
    await worktree.checkout(head);
    expect(readdirSync(worktree.path).sort()).toEqual(['.git', 'README.md']);
  });
  expect(git(outside, 'status', '--porcelain')).toBe('');
});

test('tags, the base branch and nested submodules are there, are put back, and stay out of commits', async () => {
  const dir = scratchRepo();
  const lib = scratchRepo({ 'lib.txt': 'lib\n' });
  git(lib, ...FILE_URLS, 'submodule', 'add', scratchRepo({ 'deep.txt': 'deep\n' }), 'deep');
  git(lib, 'commit', '--quiet', '--message', 'Add deep');
  git(dir, 'clone', '--quiet', lib, '../lib');
  git(dir, 'tag', '--annotate', '--message', 'One', 'v1.0');
  git(dir, ...FILE_URLS, 'submodule', 'add', '../lib', 'vendor/lib');
  git(dir, 'commit', '--quiet', '--message', 'Add lib');
  const { borrow, changes, head } = await open(dir);
  await borrow(async (worktree, sh) => {
    // What CI runs for submodules finds nothing left to do.
    sh(`git ${FILE_URLS.join(' ')} submodule update --init --recursive`);
    await worktree.rememberSetup({ key: 'key', code: 'code', buildsSource: false });
    sh('echo edited > vendor/lib/lib.txt');
    expect(await changes(await worktree.snapshot('tasks/1'))).toEqual([]);
  });
  await borrow(async (worktree, sh) => {
    expect(worktree.setup).toMatchObject({ key: 'key', buildsSource: false });
    expect(String(sh('cat vendor/lib/lib.txt vendor/lib/deep/deep.txt; git describe --tags --abbrev=0'))).toBe(
      'lib\ndeep\nv1.0\n',
    );
    expect(git(worktree.path, 'rev-parse', 'main', 'origin/main', 'origin/HEAD')).toBe([head, head, head].join('\n'));
    expect(git(worktree.path, 'status', '--porcelain')).toBe('');
  });
});

test.for(['eol=lf', 'eol=crlf'])(
  'a file committed with other line endings than %s is untouched until it is edited',
  async (rule) => {
    const dir = scratchRepo({ 'old.txt': 'one\r\ntwo\n' });
    writeFileSync(join(dir, '.gitattributes'), `*.txt text ${rule}\n`);
    git(dir, 'add', '.gitattributes');
    git(dir, 'commit', '--quiet', '--message', 'Attributes');
    const { borrow, changes } = await open(dir);
    await borrow(async (worktree, sh) => {
      sh('touch old.txt');
      expect(await changes(await worktree.snapshot('tasks/1'))).toEqual([]);
      sh('echo three >> old.txt');
      expect(await changes(await worktree.snapshot('tasks/1'))).toEqual(['100644 old.txt']);
    });
  },
);
