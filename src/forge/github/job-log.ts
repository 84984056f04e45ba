import { messageOf } from '../../core/errors.ts';
import type { Client } from './client.ts';
import type { Connection } from './connection.ts';
import { isInDoubt, isRateLimit, RequestFailed, refused } from './errors.ts';
import { maxRetries } from './retrying.ts';

const keptBytes = 2 * 1024 * 1024;
// A log can have hundreds of megabytes, so it gets this many times a request's time limit.
const patience = 4;

export async function readJobLog({ api }: Connection, job: number): Promise<string | null> {
  for (let tries = 1; ; tries++) {
    let link: string | undefined;
    try {
      link = await api.location(`GET /actions/jobs/${job}/logs`);
      return await download(link, api.client);
    } catch (error) {
      if (refused(error, [403, 404, 410]) && !isRateLimit(error)) return null;
      // Without a link, the client has retried already. A link lasts a minute, so each try gets its own.
      if (!link || !isInDoubt(error) || tries > maxRetries) throw error;
      await api.client.backOff(tries);
    }
  }
}

/** The link is signed and leads to another company's storage, so it gets no token. */
async function download(link: string, client: Client): Promise<string> {
  try {
    const response = await client.fetch(link, { signal: AbortSignal.timeout(patience * client.timing.requestMs) });
    if (response.ok) return await endOf(response.body ?? []);
    await response.body?.cancel();
    throw new RequestFailed(response.status, 'from its log storage');
  } catch (error) {
    throw error instanceof RequestFailed ? error : new RequestFailed(0, `its log storage: ${messageOf(error)}`);
  }
}

async function endOf(body: AsyncIterable<Uint8Array> | Uint8Array[]): Promise<string> {
  let chunks: Uint8Array[] = [];
  let held = 0;
  let total = 0;
  for await (const chunk of body) {
    chunks.push(chunk);
    held += chunk.length;
    total += chunk.length;
    if (held < 2 * keptBytes) continue;
    chunks = [Buffer.concat(chunks).subarray(-keptBytes)];
    held = keptBytes;
  }
  const end = Buffer.concat(chunks).subarray(-keptBytes);
  const firstWholeLine = total > keptBytes ? end.subarray(0, -1).indexOf('\n') + 1 : 0;
  return new TextDecoder().decode(end.subarray(firstWholeLine));
}
