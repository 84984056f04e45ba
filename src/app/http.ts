import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { hasCode, InputError, messageOf } from '../core/errors.ts';

export const WEBHOOK_PATH = '/api/github/webhooks';

export type Handler = (request: IncomingMessage, response: ServerResponse, url: URL) => Promise<void> | void;

export interface Listener {
  url: string;
  /** Takes no new connections, and settles when the requests under way are answered. */
  close(): Promise<void>;
}

/** GitHub sends nothing larger. */
const MAX_BODY_BYTES = 25 * 1024 * 1024;
/** A body is held whole before its signature can be checked, so only a few large ones are read at a time. */
const LARGE_BODY_BYTES = 512 * 1024;
const MAX_LARGE_BODIES = 2;

export async function listen(
  { host, port }: { host: string; port: number },
  handle: Handler,
  onError: (error: unknown) => void,
): Promise<Listener> {
  const timeouts = { requestTimeout: 30_000, headersTimeout: 10_000, connectionsCheckingInterval: 5000 };
  // Longer than load balancers keep a connection, so that they never send a delivery down one that we have closed.
  const server = createServer({ ...timeouts, keepAliveTimeout: 75_000 }, async (request, response) => {
    response.on('finish', () => server.listening || request.socket.end());
    try {
      const address = `http://app${request.url}`;
      if (URL.canParse(address)) await handle(request, response, new URL(address));
      else answer(response, 400, 'That is not an address.');
    } catch (error) {
      onError(error);
      if (!response.headersSent) answer(response, 500, 'The request failed. The log says why.');
    }
  });
  server.maxConnections = 1000;
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const cause = hasCode(error, 'EADDRINUSE') ? 'it is in use' : messageOf(error);
    throw new InputError(`Could not listen on port ${port} of ${host}: ${cause}. Set PORT or HOST to another.`);
  }
  return {
    url: `http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    close: () => new Promise((resolve) => server.close(() => resolve())),
  };
}

export function answer(response: ServerResponse, status: number, text: string): void {
  response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8' }).end(`${text}\n`);
}

/** The reader gives null when it has refused the request, or the sender has left. */
export function bodyReader(): (request: IncomingMessage, response: ServerResponse) => Promise<string | null> {
  const large = new Set<IncomingMessage>();

  function refusal(request: IncomingMessage, bytes: number): [number, string] | null {
    if (bytes > MAX_BODY_BYTES) return [413, 'A delivery may be 25 MB at most.'];
    if (bytes <= LARGE_BODY_BYTES || large.has(request)) return null;
    if (large.size >= MAX_LARGE_BODIES) return [503, 'Too many large deliveries at once.'];
    large.add(request);
    return null;
  }

  return (request, response) =>
    new Promise<string | null>((resolve) => {
      const chunks: Buffer[] = [];
      let received = 0;
      function check(bytes: number): void {
        const refused = refusal(request, bytes);
        if (!refused) return;
        // The rest is read and dropped: a sender that is cut off never sees the answer.
        request.removeAllListeners('data').resume();
        chunks.length = 0;
        answer(response, ...refused);
        resolve(null);
      }
      request.on('data', (chunk: Buffer) => {
        chunks.push(chunk);
        received += chunk.length;
        check(received);
      });
      request.on('end', () => resolve(Buffer.concat(chunks.splice(0)).toString()));
      request.on('close', () => resolve(null));
      check(Number(request.headers['content-length'] ?? 0));
    }).finally(() => large.delete(request));
}
