import { type ChildProcess, execFile } from 'node:child_process';
import { closeSync, constants, openSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { promisify } from 'node:util';

export type Stdio = Array<number | 'ignore' | 'pipe'>;

export interface Started {
  child: ChildProcess;
  stdout: Readable;
  stderr: Readable;
}

/**
 * Calls `start` with standard streams like those that a shell would give. Node's own are sockets, which Linux
 * cannot open by name, so `cat /dev/stdin` and `echo > /dev/stderr` would fail here and nowhere else.
 */
export async function withStdio(
  input: string | undefined,
  start: (stdio: Stdio) => Promise<ChildProcess>,
): Promise<Started> {
  const dir = await mkdtemp(join(tmpdir(), 'pullwright-stdio-'));
  const childEnds: number[] = [];
  const ourEnds: Socket[] = [];

  function openForChild(name: string, flags: number): number {
    const fd = openSync(join(dir, name), flags);
    childEnds.push(fd);
    return fd;
  }

  function openPipe(name: string): number {
    const fd = openSync(join(dir, name), constants.O_RDONLY | constants.O_NONBLOCK);
    ourEnds.push(new Socket({ fd, readable: true, writable: false }));
    return openForChild(name, constants.O_WRONLY);
  }

  try {
    const stdio: Stdio = ['ignore', 'pipe', 'pipe'];
    if (input !== undefined) {
      await writeFile(join(dir, 'in'), input);
      stdio[0] = openForChild('in', constants.O_RDONLY);
    }
    if (process.platform === 'linux' && (await makePipes(dir))) stdio.splice(1, 2, openPipe('out'), openPipe('err'));
    // Removed before the command starts, so that nothing stays behind if we are killed while it runs.
    await rm(dir, { recursive: true });
    const child = await start(stdio);
    const [stdout = child.stdout, stderr = child.stderr] = ourEnds;
    if (!stdout || !stderr) throw new Error('its output cannot be read');
    return { child, stdout, stderr };
  } catch (error) {
    for (const end of ourEnds) end.destroy();
    await rm(dir, { recursive: true, force: true });
    throw error;
  } finally {
    for (const fd of childEnds) closeSync(fd);
  }
}

/** False where named pipes cannot be had. Sockets still serve most commands there. */
function makePipes(dir: string): Promise<boolean> {
  return promisify(execFile)('mkfifo', ['out', 'err'], { cwd: dir, env: { PATH: '/usr/bin:/bin' } }).then(
    () => true,
    () => false,
  );
}
