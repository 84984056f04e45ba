import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { vi } from 'vitest';

/** The address that a running command prints. */
export function printedUrl(child) {
  let output = '';
  return new Promise((resolve, reject) => {
    child.stdout.on('data', (chunk) => {
      output += chunk;
      const url = /http:\/\/127\.0\.0\.1:\d+\/\?token=\w{48}/.exec(output)?.[0];
      if (url) resolve(url);
    });
    child.then(({ stderr }) => reject(new Error(`It ended without an address:\n${stderr}`)));
  });
}

/** Unlike fetch, this can set Host and Origin. */
export function send(url, { headers = {}, form } = {}) {
  const method = form ? 'POST' : 'GET';
  const type = form && { 'content-type': 'application/x-www-form-urlencoded' };
  return new Promise((resolve, reject) => {
    request(url, { method, agent: false, headers: { ...type, ...headers } }, async (response) => {
      resolve({ status: response.statusCode, headers: response.headers, body: await text(response) });
    })
      .on('error', reject)
      .end(form && String(new URLSearchParams(form)));
  });
}

/** A browser with scripts turned off that has opened the printed address. */
export async function visit(url) {
  const { origin } = new URL(url);
  const cookie = (await send(url)).headers['set-cookie'][0].split(';')[0];
  const get = (path, headers) => send(origin + path, { headers: { cookie, ...headers } });
  const post = (path, form, headers) => send(origin + path, { form, headers: { cookie, origin, ...headers } });
  const until = (path, words) =>
    vi.waitFor(
      async () => {
        const { body } = await get(path);
        if (!body.includes(words)) throw new Error(`${path} does not say "${words}":\n${body}`);
        return body;
      },
      { timeout: 200_000, interval: 400 },
    );
  return { origin, cookie, get, post, until };
}

export function shownHead(page) {
  return /name="head" value="(\w{40})"/.exec(page)[1];
}
