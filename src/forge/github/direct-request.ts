/**
 * An API request by Node's `http`, for a command that needs no proxy. Loading `fetch` and compiling its parser takes a
 * tenth of a second, which is a quarter of a short command.
 */
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';

/** All of a `Response` that Octokit reads. */
export interface DirectResponse extends Pick<Response, 'url' | 'status' | 'statusText' | 'text' | 'arrayBuffer'> {
  headers: Map<string, string>;
}

export interface DirectRequest {
  method?: string;
  headers?: Record<string, string>;
  body?: string;
  signal: AbortSignal;
}

/** Follows no redirect. It resolves once the whole body has come. */
export async function requestDirectly(url: string, request: DirectRequest): Promise<DirectResponse> {
  const { method, body, signal } = request;
  const headers = {
    ...request.headers,
    'accept-encoding': 'gzip',
    ...(body && { 'content-length': Buffer.byteLength(body) }),
  };
  const send = url.startsWith('https:') ? httpsRequest : httpRequest;
  try {
    const answer = await new Promise<IncomingMessage>((resolve, reject) => {
      send(url, { method, headers, signal }, resolve).on('error', reject).end(body);
    });
    const received = await buffer(answer);
    const bytes =
      answer.headers['content-encoding'] === 'gzip' && received.length > 0 ? gunzipSync(received) : received;
    return {
      url,
      status: answer.statusCode ?? 0,
      statusText: answer.statusMessage ?? '',
      headers: new Map(Object.entries(answer.headers).map(([name, value]) => [name, String(value)])),
      text: async () => bytes.toString(),
      arrayBuffer: async () => new Uint8Array(bytes).buffer,
    };
  } catch (error) {
    // Like `fetch`. When several addresses were tried, only the inner errors have a message.
    const cause = error instanceof AggregateError ? error.errors[0] : error;
    throw signal.aborted ? signal.reason : new TypeError('fetch failed', { cause });
  }
}
