import type { Context } from 'hono';
import { streamSSE } from 'hono/streaming';
import type { Page } from './views/layout.ts';

const REDRAW_MS = 700;

export function wantsStream(c: Context): boolean {
  return c.req.header('accept') === 'text/event-stream';
}

/** Asked for as an event stream, a page's own URL gives its content again whenever that changes. */
export function streamPage(c: Context, draw: () => Promise<Page>, mask: (text: string) => string): Response {
  return streamSSE(c, async (stream) => {
    let sent = '';
    while (!stream.aborted) {
      const { title, content } = await draw();
      const data = JSON.stringify({ title: mask(title), html: mask(String(await content)) });
      if (data !== sent) await stream.writeSSE({ data, retry: 2000 });
      sent = data;
      await stream.sleep(REDRAW_MS);
    }
  });
}
