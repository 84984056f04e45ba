import { execFileSync } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Toolbox } from '../../../src/agent/anthropic/tools/toolbox.ts';
import { call, report } from '../../support/model.ts';
import { scratchRepo, writeFiles } from '../../support/scratch.ts';
import { PNG, runBuiltIn } from '../job.ts';

/** Has the model call one tool, and gives what it is told in return. */
async function use(worktree, name, input) {
  let told = null;
  await runBuiltIn(
    ({ step, results }) => {
      told = results[0];
      return step === 0 ? call(name, input) : report();
    },
    { worktree },
  );
  return told;
}

function failure(cause) {
  return { failed: true, output: expect.stringMatching(cause) };
}

test('a reviewer is offered nothing that edits, and cannot call it anyway', async () => {
  const { requests, job } = await runBuiltIn([report({ verdict: 'APPROVE' })], { role: 'review' });
  expect(requests[0].tools.map((tool) => tool.name)).toEqual(['shell', 'read', 'search', 'report']);
  const results = await new Toolbox(job).use([{ id: 'a', name: 'write', input: { path: 'a', content: '' } }]);
  expect(results).toMatchObject([{ is_error: true, content: expect.stringContaining('no tool write') }]);
});

describe('shell', () => {
  test.each([
    [{ command: `[[ -e README.md ]] && echo "it's" && echo bash >&2` }, { failed: false, output: "it's\nbash" }],
    [{ command: 'cat' }, { failed: false, output: '(no output)' }],
    [{ command: 'echo no; exit 4' }, { failed: true, output: 'no\n[exit code 4]' }],
    [{ command: 'sleep 600', timeout_seconds: 0.1 }, failure(/time limit of 0.1 seconds/)],
    [{ command: 'echo a; echo b > /dev/stderr; kill -9 $$' }, failure(/^a\nb\n.*exit code 137/s)],
    [{ command: 'echo \0' }, failure(/Could not start/)],
    [{ cmd: 'true' }, failure(/not valid: command/)],
  ])('%j', async (input, told) => {
    expect(await use(scratchRepo(), 'shell', input)).toMatchObject(told);
  });

  test('long output is kept whole in a file, which read and search can open', async () => {
    const { of } = await runBuiltIn(({ step, results }) => {
      if (step !== 1) return step === 0 ? call('shell', { command: 'seq 100000' }) : report();
      const [, path] = /is in (.*)\]$/.exec(results[0].output);
      const read = call('read', { path, start_line: 50_000, end_line: 50_000 });
      return { tools: [...read.tools, ...call('search', { path, pattern: '^7{5}' }).tools] };
    });
    expect(of('tool-result').map(({ output }) => output)).toEqual([
      expect.stringMatching(/^1\n.{0,8000}left out.{0,23000}\n100000\n\[the whole output/s),
      '50000\t50000\n',
      expect.stringMatching(/^\/.*:77777:77777$/),
    ]);
  });

  test('a background process lasts from call to call, and a shell that was killed is replaced', async () => {
    const commands = [
      'sleep 600 & echo $! > pid',
      'kill -0 $(cat pid) && echo alive',
      'kill -9 $(ps -o ppid= -p $(ps -o ppid= -p $PPID)); sleep 600',
      'echo back',
    ];
    const { of } = await runBuiltIn([...commands.map((command) => call('shell', { command })), report()]);
    expect(of('tool-result').slice(1)).toMatchObject([
      { output: 'alive' },
      failure(/shell has ended/),
      { output: 'back' },
    ]);
  });
});

describe('read', () => {
  const files = {
    'src/a.txt': 'one\r\ntwo\r\nthree',
    'src/deep/b.txt': '',
    'logo.png': Buffer.from([0x89, 0x50, 0, 1]),
    'nul.js': 'split("\0")',
    'tall.png': Buffer.from(PNG, 'base64').fill(0x40, 22, 23),
    'long.txt': 'a line\n'.repeat(100_000),
    'wide.js': `${'x'.repeat(1_000_000)}\nend\n`,
  };

  test.each([
    [{ path: 'src/a.txt' }, { output: '1\tone\n2\ttwo\n3\tthree\n' }],
    [{ path: 'src/a.txt', start_line: 2, end_line: 2 }, { output: '2\ttwo\n' }],
    [{ path: 'src/a.txt', start_line: 9 }, failure(/ends at line 3/)],
    [{ path: 'src/deep/b.txt' }, { output: '(the file is empty)' }],
    [{ path: 'src' }, { output: 'a.txt\ndeep/' }],
    [{ path: 'src/c.txt' }, failure(/does not exist/)],
    [{ path: 'logo.png' }, failure(/binary file of 4 bytes/)],
    [{ path: 'nul.js' }, { output: '1\tsplit("␀")\n' }],
    [{ path: 'tall.png' }, failure(/1×16385 pixels/)],
    [{ path: 'long.txt' }, { output: expect.stringMatching(/^1\t.{0,30000}use start_line \d+\]$/s) }],
    [{ path: 'long.txt', start_line: 100_000 }, { output: '100000\ta line\n' }],
    [{ path: 'wide.js' }, { output: `1\t${'x'.repeat(1999)}…[line cut]\n2\tend\n` }],
  ])('%j', async (input, told) => {
    expect(await use(scratchRepo(files), 'read', input)).toMatchObject(told);
  });

  test('does not wait on a named pipe', async () => {
    const repo = scratchRepo();
    execFileSync('mkfifo', [join(repo, 'pipe')]);
    expect(await use(repo, 'read', { path: 'pipe' })).toMatchObject(failure(/not a regular file/));
  });
});

describe('edit', () => {
  test.each([
    ['a\nb\nc\n', 'b', '$& é', 'a\n$& é\nc\n'],
    ['a\r\nb\r\nc\r\n', 'b\nc', 'x\ny\nz', 'a\r\nx\r\ny\r\nz\r\n'],
    ['a\r\nb\r\nc', '\nb\n', '\n', 'a\r\nc'],
    ['a\r\nb\nc\n', 'b', 'x\ny', 'a\r\nx\ny\nc\n'],
    ['\uFEFFé\n', 'é', 'e', '\uFEFFe\n'],
    [Buffer.from('caf\xe9 a', 'latin1'), ' a', ' b', Buffer.from('caf\xe9 b', 'latin1')],
  ])('in %j, %j becomes %j', async (before, old_text, new_text, after) => {
    const repo = scratchRepo({ file: before });
    expect(await use(repo, 'edit', { path: 'file', old_text, new_text })).toMatchObject({ failed: false });
    expect(readFileSync(join(repo, 'file'))).toEqual(Buffer.from(after));
  });

  test.each([
    [{ old_text: 'go()' }, /more than once.*lines 2 and 4/],
    [{ old_text: 'stop()' }, /not in file. Read the file again/],
    [{ old_text: 'if (a) {\n\tgo()' }, /line 1, but the whitespace differs/],
    [{ old_text: 'if (a) {\n  run()' }, /line 1, but what follows differs/],
    [{ old_text: 'x' }, /are the same/],
    [{}, /Give old_text/],
    [{ old_text: 'if', edits: [{ old_text: 'stop', new_text: '' }] }, /No edit was made. Edit 2: old_text is not in/],
    [{ old_text: 'a', path: 'other' }, /Use write/],
  ])('%j is refused with a reason', async (input, cause) => {
    const file = 'if (a) {\n  go()\n}\ngo()\n';
    const repo = scratchRepo({ file });
    expect(await use(repo, 'edit', { path: 'file', new_text: 'x', ...input })).toMatchObject(failure(cause));
    expect(readFileSync(join(repo, 'file'), 'utf8')).toBe(file);
  });
});

test('several edits apply in order', async () => {
  const repo = scratchRepo({ file: 'a\r\nb\r\na\r\n' });
  const edits = [
    { old_text: 'a', new_text: 'x\ny', replace_all: true },
    { old_text: 'y\nb', new_text: 'c' },
  ];
  expect(await use(repo, 'edit', { path: 'file', edits })).toMatchObject({ output: 'Edited file at lines 1, 3, 2.' });
  expect(readFileSync(join(repo, 'file'), 'utf8')).toBe('x\r\nc\r\nx\r\ny\r\n');
});

describe('write', () => {
  test('makes the folders, and takes an absolute path within the worktree', async () => {
    const repo = scratchRepo();
    await use(repo, 'write', { path: join(repo, 'a/b/..c'), content: 'é\n' });
    expect(readFileSync(join(repo, 'a/b/..c'), 'utf8')).toBe('é\n');
  });

  test('keeps the line ends and the mode of the file that it replaces', async () => {
    const repo = scratchRepo({ run: 'a\r\n' });
    chmodSync(join(repo, 'run'), 0o755);
    await use(repo, 'write', { path: 'run', content: 'b\nc\n' });
    expect(readFileSync(join(repo, 'run'), 'utf8')).toBe('b\r\nc\r\n');
    expect(statSync(join(repo, 'run')).mode & 0o777).toBe(0o755);
  });
});

describe('search', () => {
  test.each([
    [{ pattern: 'need+le' }, { output: 'new.md:1:needle\nsrc/é.ts:2:a needle' }],
    [{ pattern: 'NEEDLE', ignore_case: true, path: '*.ts' }, { output: 'src/é.ts:2:a needle' }],
    [{ pattern: 'needle', path: 'src' }, { output: 'src/é.ts:2:a needle' }],
    [{ pattern: `--it's` }, { failed: false, output: 'No matches.' }],
    [{ pattern: 'hay' }, { output: expect.stringMatching(/many:100:hay\n\[only the first 100/) }],
    [{ pattern: '(' }, failure(/fatal/)],
    [{ pattern: 'hay\\nhay' }, failure(/cannot hold a line break/)],
    [{ pattern: 'straw[^\\n]\\\\n' }, { failed: false, output: 'No matches.' }],
    [{ pattern: '\\bv\\d+?(?!x)', glob: '*.{ts,js}' }, { output: 'src/[id]/b.js:1:v2␀\ntop.ts:1:v1' }],
    [{ pattern: 'v\\d', path: '**/*.ts' }, { output: 'top.ts:1:v1' }],
    [{ pattern: 'v\\d', path: 'src/[id]', glob: '*.js' }, { output: 'src/[id]/b.js:1:v2␀' }],
    [{ pattern: 'v\\d', glob: '!src' }, { output: 'top.ts:1:v1\n[binary files that match: logo.png]' }],
    [{ pattern: 'needle', path: 'built' }, { output: 'built:1:needle' }],
    [{ pattern: 'needle', path: 'scr' }, failure(/scr does not exist/)],
    [{ pattern: 'needle', glob: '*.py' }, failure(/No file to search/)],
  ])('%j', async (input, told) => {
    const repo = scratchRepo({ 'src/é.ts': '\na needle\n', '.gitignore': 'built\n', many: 'hay\n'.repeat(500) });
    writeFiles(repo, { 'new.md': 'needle\n', built: 'needle\n', 'src/built': 'needle\n', 'top.ts': 'v1' });
    writeFiles(repo, { 'src/[id]/b.js': 'v2\0\n', 'logo.png': '\0\0\0\0v3', '.gitattributes': '*.ts binary' });
    expect(await use(repo, 'search', input)).toMatchObject(told);
  });
});

describe.each(['read', 'edit', 'write', 'search'])('%s stays in the worktree', (name) => {
  test.each([
    ['../outside/note', /outside the checkout/],
    ['to-folder/note', /outside the checkout/],
    ['to-folder/new/note', /outside the checkout/],
    ['to-file', /outside the checkout/],
    ['to-nothing', /leads nowhere/],
    ['.git/config', /belongs to git/],
    ['sub/.GIT/config', /belongs to git/],
    ['to-git/config', /belongs to git/],
  ])('%s', async (path, cause) => {
    const repo = scratchRepo();
    const outside = join(dirname(repo), 'outside');
    writeFiles(outside, { note: 'private' });
    symlinkSync(outside, join(repo, 'to-folder'));
    symlinkSync(join(outside, 'note'), join(repo, 'to-file'));
    symlinkSync(join(outside, 'missing'), join(repo, 'to-nothing'));
    symlinkSync('.git', join(repo, 'to-git'));
    const input = { path, content: 'x', old_text: 'private', new_text: 'x', pattern: 'private' };
    expect(await use(repo, name, input)).toMatchObject(failure(cause));
    expect(readdirSync(outside)).toEqual(['note']);
    expect(readFileSync(join(outside, 'note'), 'utf8')).toBe('private');
  });
});
