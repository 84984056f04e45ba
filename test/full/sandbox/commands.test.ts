import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runShell } from '../../../src/workspace/process.ts';
import { openSandbox } from '../../../src/workspace/sandbox/open.ts';
import { builtEnv, scratchDir, writeFiles } from '../../support/scratch.ts';
import { listen } from './machine.ts';

async function confined() {
  const [home, cacheDir, outside] = [scratchDir(), scratchDir(), scratchDir()];
  const [cwd, scratch] = [join(cacheDir, 'tree'), join(cacheDir, 'scratch')];
  for (const dir of [cwd, scratch]) mkdirSync(dir);
  writeFiles(home, { '.cargo/bin/tool': '', '.npmrc': 'registry=https://npm.example.test/\n' });
  writeFiles(outside, { key: 'planted' });
  const env = builtEnv(home, { OUTSIDE: outside, SCRATCH: scratch });
  const sandbox = await openSandbox({ mode: 'required', network: true, env, cacheDir, hide: [], warn: expect.fail });
  function run(command, { access, ...options } = {}) {
    const confinement = { sandbox, writable: [cwd, scratch], readable: [], scratch, network: true, ...access };
    return runShell(command, { cwd, env, timeLimitMs: 60_000, confinement, ...options });
  }
  return { run, cwd, env, outside };
}

test('without the network, the named ports are reachable and no other', async () => {
  const { run, cwd } = await confined();
  const [ours, other] = await Promise.all([1, 2].map(() => listen(null, (socket) => socket.pipe(socket))));
  const client = `const s = require('net').connect(process.argv[2], '127.0.0.1'); process.stdin.pipe(s).pipe(process.stdout);`;
  writeFiles(cwd, { 'client.cjs': client });
  const options = { access: { network: false, ports: [ours.port] }, input: 'x'.repeat(500_000), maxChars: 1e6 };
  const echoed = await run(`node client.cjs ${ours.port}`, options);
  expect([echoed.exitCode, echoed.stdout.length]).toEqual([0, 500_000]);
  expect((await run(`node client.cjs ${other.port}`, options)).output).toMatch(/ECONNREFUSED[\s\S]*"network: false"/);
});

test('links that one command leaves in its home and scratch folders do not lead the next one out', async () => {
  const { run, outside } = await confined();
  for (const name of ['sandbox-home', 'sandbox-tmp', 'sandbox-home/.cargo', 'sandbox-home/.npmrc']) {
    // /oldroot is where bubblewrap has the real files while it sets up.
    for (const target of ['$OUTSIDE', '/oldroot$OUTSIDE']) {
      const swap = `mv "$SCRATCH/${name}" "$(mktemp -u -p "$SCRATCH")" && ln -s "${target}" "$SCRATCH/${name}"`;
      await run('true');
      expect(await run(`${swap} && echo swapped`)).toMatchObject({ output: 'swapped\n' });
      expect(await run('cat ~/key /tmp/key ~/.cargo/key 2>/dev/null; ls ~/.cargo/bin; rm ~/.npmrc')).toMatchObject({
        output: 'tool\n',
      });
    }
  }
  expect(readdirSync(outside)).toEqual(['key']);
});

test('a relative LD_LIBRARY_PATH reaches the command, but bubblewrap loads nothing from the worktree', async () => {
  const { run, cwd, env } = await confined();
  writeFiles(cwd, { 'libcap.so.2': 'not a library' });
  expect(await run('echo "$LD_LIBRARY_PATH"', { env: { ...env, LD_LIBRARY_PATH: '.' } })).toMatchObject({
    output: '.\n',
  });
});

test('exit codes, streams and limits are as without the sandbox, and only its own doing is blamed on it', async () => {
  const { run } = await confined();
  const failed = await run('cat /dev/stdin; cat /no/such/file 2>/dev/stderr; exit 3', { input: 'in\n' });
  expect(failed).toMatchObject({ exitCode: 3, stdout: 'in\n', output: expect.not.stringContaining('sandbox') });
  expect((await run('touch ~/.cargo/bin/new')).output).toMatch(/Read-only[\s\S]*sandbox: off/);
  expect(await run('trap "" TERM; sleep 600', { timeLimitMs: 300 })).toMatchObject({ ended: 'timed-out' });
});
