import { html } from 'hono/html';
import { type Html, sign } from './parts.ts';

export interface Page {
  title: string;
  content: Html;
  /** Its URL is also a stream of its content. */
  live?: boolean;
  status?: 400 | 404 | 500 | 502;
}

export function layout(page: Page, { alert, notice }: { alert?: string; notice?: string } = {}): Html {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${page.title} · Pullwright</title>
<link rel="icon" href="/assets/icon.svg">
<link rel="stylesheet" href="/assets/style.css">
<script type="module" src="/assets/live.js"></script>
</head>
<body>
<a class="skip button" href="#page">Skip to the content</a>
<header class="top"><nav class="wrap" aria-label="Main">
<a class="brand" href="/"><img src="/assets/icon.svg" alt="" width="24" height="24">Pullwright</a>
<span id="connection" class="muted" role="status"></span>
<a class="button" href="/new">New issue</a>
</nav></header>
${notice && html`<aside class="notice"><p class="wrap"><strong>Demo.</strong> ${notice}</p></aside>`}
<main class="wrap">
${alert && alertBox('That did not work', alert)}
<div id="page" ${page.live && html`data-live`}>${page.content}</div>
</main>
</body>
</html>`;
}

export function alertBox(title: string, text: string): Html {
  return html`<div class="alert" role="alert">${sign('bad')}<div><strong>${title}</strong><p>${text}</p></div></div>`;
}

export function problem(title: string, text: string, status: Page['status']): Page {
  const content = html`<div class="empty card"><h1>${title}</h1><p>${text}</p><a class="button" href="/">Go to the board</a></div>`;
  return { title, content, status };
}

/** For a visitor who may not see the board. */
export function problemPage(title: string, text: string): Html {
  return layout({ title, content: html`<div class="empty card"><h1>${title}</h1><p>${text}</p></div>` });
}
