import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { onTestFinished, vi } from 'vitest';

/** Waits until the check gives something true. The limit only ends a hang. */
export function until(check) {
  return vi.waitUntil(check, { timeout: 100_000, interval: 50 });
}

/** Keeps what a running CLI has printed so far in `said`. */
export function overheard(child) {
  const running = { child, said: '' };
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      running.said += chunk;
    });
  }
  running.says = (text) =>
    until(() => {
      if (running.said.includes(text)) return true;
      if (child.exitCode !== null) throw new Error(`It ended without saying "${text}":\n${running.said}`);
      return false;
    });
  running.stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return child;
  };
  return running;
}

/** A chat service on loopback. Set `status` to make it fail, or to null to make it hang. */
export async function startChat() {
  const chat = { messages: [], status: 200 };
  const server = createServer(async (request, response) => {
    chat.messages.push({ path: request.url, ...(await json(request)) });
    if (chat.status) response.writeHead(chat.status).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return Object.assign(chat, { url: `http://127.0.0.1:${server.address().port}` });
}
