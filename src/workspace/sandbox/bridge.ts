/** Lets a command without a network reach some ports of ours, through unix sockets. */
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export interface Bridge {
  mountArguments: string[];
  /** Goes before the command's own arguments. */
  prefix: string[];
  close(): void;
}

const INSIDE = '/run/pullwright';

const LISTENER = `
const fs = require('node:fs');
const net = require('node:net');
let waiting = process.argv.length - 1;
for (const port of process.argv.slice(1)) {
  net.createServer({ allowHalfOpen: true, noDelay: true }, (near) => {
    const far = net.connect({ path: '${INSIDE}/' + port, allowHalfOpen: true });
    near.on('error', () => far.destroy()).pipe(far).on('error', () => near.destroy()).pipe(near);
  }).listen(Number(port), '127.0.0.1', () => {
    if (--waiting > 0) return;
    fs.closeSync(1);
    // Node aborts if a socket gets this number.
    fs.openSync('/dev/null', 'w');
  });
}`;
/** The substitution ends when the listener closes its output, which it does once it listens. */
const START = ': "$(NODE_OPTIONS= "$1" -e "$2" $3 </dev/null &)"; shift 3; exec "$@"';

export async function openBridge(ports: number[]): Promise<Bridge> {
  const dir = mkdtempSync(join(tmpdir(), 'pullwright-bridge-'));
  // A socket's path may have only 107 bytes, however long TMPDIR is.
  const handle = openSync(dir, 'r');
  const sockets = new Set<Socket>();

  function forward(from: Socket, to: Socket): void {
    sockets.add(from);
    from.on('error', () => to.destroy()).on('close', () => sockets.delete(from));
    from.pipe(to);
  }
  const servers = ports.map((port) =>
    createServer({ allowHalfOpen: true }, (near) => {
      const far = connect({ host: '127.0.0.1', port, allowHalfOpen: true, noDelay: true });
      forward(near, far);
      forward(far, near);
    }).listen(`/proc/self/fd/${handle}/${port}`),
  );
  function close(): void {
    for (const server of servers) server.close();
    for (const socket of sockets) socket.destroy();
    closeSync(handle);
    rmSync(dir, { recursive: true, force: true });
  }
  try {
    await Promise.all(servers.map((server) => once(server, 'listening')));
  } catch (error) {
    close();
    throw error;
  }
  return {
    mountArguments: ['--ro-bind', dir, INSIDE],
    prefix: ['/bin/sh', '-c', START, 'sh', process.execPath, LISTENER, ports.join(' ')],
    close,
  };
}
