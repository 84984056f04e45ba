import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { Hono } from 'hono';
import { hasCode, InputError } from '../core/errors.ts';
import { guard } from './guard.ts';
import { addRoutes, type Site } from './routes.ts';

export interface Dashboard {
  /** With the token in it. */
  url: string;
  close(): Promise<void>;
}

/** Port 0 is any free one. */
export async function startDashboard(site: Site, wanted = 0): Promise<Dashboard> {
  const server = createServer();
  try {
    await once(server.listen(wanted, '127.0.0.1'), 'listening');
  } catch (error) {
    if (!hasCode(error, 'EADDRINUSE', 'EACCES')) throw error;
    const why = hasCode(error, 'EACCES') ? 'may not be used' : 'is in use';
    throw new InputError(`Port ${wanted} ${why}. Choose another with --port, or leave it out for any free one.`);
  }
  const { port } = server.address() as AddressInfo;
  const token = randomBytes(24).toString('hex');
  const app = new Hono();
  app.use(guard(token, port));
  addRoutes(app, site);
  // The model's and GitHub's clients run in this process, and need the real Request and Response.
  server.on('request', getRequestListener(app.fetch, { overrideGlobalObjects: false }));
  return {
    url: `http://127.0.0.1:${port}/?token=${token}`,
    close() {
      return new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      });
    },
  };
}
