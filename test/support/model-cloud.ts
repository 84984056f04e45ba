import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { crc32 } from 'node:zlib';
import { MODEL_KEY, scriptedModel, serve } from './model.ts';
import { scratchDir } from './scratch.ts';

/** The scripted model at Bedrock's paths and in its framing. `accepts` judges a request's headers. */
export async function bedrockModel(script, accepts) {
  const model = await scriptedModel(script);
  const url = await serve(async (request, response) => {
    const id = /^\/model\/([^/]+)\/invoke-with-response-stream$/.exec(request.url)?.[1];
    if (!id) return sendJson(response, 404, { message: 'Unknown operation' });
    if (!accepts(request.headers))
      return sendJson(response, 403, { message: 'The security token included in the request is invalid.' });
    const answer = await ask(model, decodeURIComponent(id), request);
    if (!answer.ok) return sendJson(response, answer.status, { message: (await answer.json()).error.message });
    const events = [...(await answer.text()).matchAll(/^data: (.*)$/gm)].map(([, data]) => awsFrame(data));
    response.writeHead(200, { 'content-type': 'application/vnd.amazon.eventstream' }).end(Buffer.concat(events));
  });
  return { requests: model.requests, env: { ANTHROPIC_BEDROCK_BASE_URL: url, AWS_REGION: 'eu-west-1' } };
}

/** The scripted model at Vertex's paths. The credentials are of the one kind that names its own token service. */
export async function vertexModel(script, subjectToken = 'made-up-identity') {
  const model = await scriptedModel(script);
  const url = await serve(async (request, response) => {
    if (request.url === '/token') {
      const form = new URLSearchParams((await request.toArray()).join(''));
      if (form.get('subject_token') !== 'made-up-identity') return sendJson(response, 400, { error: 'invalid_grant' });
      return sendJson(response, 200, { access_token: 'made-up-access', token_type: 'Bearer', expires_in: 3600 });
    }
    const path =
      /^\/v1\/projects\/my-project\/locations\/global\/publishers\/anthropic\/models\/(.+):streamRawPredict$/;
    const id = path.exec(request.url)?.[1];
    if (!id) return sendJson(response, 404, { error: { message: 'Not found' } });
    if (request.headers.authorization !== 'Bearer made-up-access')
      return sendJson(response, 401, { error: { message: 'Unauthenticated' } });
    const answer = await ask(model, decodeURIComponent(id), request);
    response.writeHead(answer.status, { 'content-type': answer.headers.get('content-type') }).end(await answer.text());
  });
  const file = join(scratchDir(), 'identity');
  writeFileSync(file, subjectToken);
  const credentials = {
    ...{ type: 'external_account', audience: 'made-up', subject_token_type: 'urn:ietf:params:oauth:token-type:jwt' },
    ...{ token_url: `${url}/token`, credential_source: { file } },
  };
  const env = {
    ANTHROPIC_VERTEX_BASE_URL: `${url}/v1`,
    ANTHROPIC_VERTEX_PROJECT_ID: 'my-project',
    GOOGLE_CREDENTIALS: JSON.stringify(credentials),
  };
  return { requests: model.requests, env };
}

async function ask(model, id, request) {
  const { anthropic_version, anthropic_beta, ...body } = await json(request);
  const beta = String(anthropic_beta ?? request.headers['anthropic-beta'] ?? '');
  const version = anthropic_version?.replace(/^(bedrock-2023-05-31|vertex-2023-10-16)$/, '2023-06-01');
  return fetch(`${model.url}/v1/messages`, {
    method: 'POST',
    headers: { 'x-api-key': MODEL_KEY, 'anthropic-version': version, 'anthropic-beta': beta },
    body: JSON.stringify({ ...body, model: id, stream: true }),
  });
}

function sendJson(response, status, body) {
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
}

function awsFrame(event) {
  const fields = { ':message-type': 'event', ':event-type': 'chunk', ':content-type': 'application/json' };
  const headers = Buffer.from(
    Object.entries(fields).flatMap(([name, value]) => [
      name.length,
      ...Buffer.from(name),
      7,
      0,
      value.length,
      ...Buffer.from(value),
    ]),
  );
  const payload = Buffer.from(JSON.stringify({ bytes: Buffer.from(event).toString('base64') }));
  const prelude = withChecksum(uint32(16 + headers.length + payload.length), uint32(headers.length));
  return withChecksum(prelude, headers, payload);
}

function withChecksum(...parts) {
  const bytes = Buffer.concat(parts);
  return Buffer.concat([bytes, uint32(crc32(bytes))]);
}

function uint32(value) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}
