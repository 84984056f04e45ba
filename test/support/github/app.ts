/**
 * The side of GitHub that an App talks to. It answers the App's own routes, and passes each request that comes with an
 * installation's token on to the simulator of that installation's one repository.
 *
 *   const app = await createGitHubApp();                 // registered from our manifest, unless `manifest` is null
 *   const installation = app.install(github);            // { id, hold(), endTokens(), suspended, archived }
 *   const env = app.env();                               // APP_ID, PRIVATE_KEY, WEBHOOK_SECRET, GHE_HOST, GHE_PROTOCOL
 *   app.webhookUrls.push(url);                           // each gets every delivery; with none, they are lost
 *   await app.delivered();
 *
 * `requests` logs `{ line, installation }`, `answers` the statuses of deliveries, and `tokenSeconds` is how long new
 * tokens last. The caller must `stop` it, which throws if a request broke GitHub's schemas.
 */
import { generateKeyPairSync, randomBytes, verify } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { appShape, installationShape } from './app-shapes.ts';
import { notFound, Refusal } from './refusal.ts';
import { restChecks } from './server.ts';
import { postDelivery } from './webhooks.ts';

const ourManifest = JSON.parse(readFileSync(new URL('../../../templates/app-manifest.json', import.meta.url), 'utf8'));
const keys = generateKeyPairSync('rsa', { modulusLength: 2048 });
const pem = keys.privateKey.export({ type: 'pkcs1', format: 'pem' });

export async function createGitHubApp({ manifest = ourManifest } = {}) {
  const server = createServer({ keepAliveTimeout: 0 }, (incoming, response) =>
    handle(app, incoming, response).catch(() => response.destroy()),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const host = `127.0.0.1:${server.address().port}`;
  let sending = Promise.resolve();

  const app = {
    ...{ id: 4242, slug: 'acme-pullwright', secret: randomBytes(20).toString('hex'), pem, manifest },
    ...{ origin: `http://${host}`, tokenSeconds: 3600, tokens: new Map(), codes: new Map(), installations: [] },
    ...{ webhookUrls: [], requests: [], answers: [], violations: [] },
    hostEnv: { GHE_HOST: host, GHE_PROTOCOL: 'http' },
    env: () => ({ ...app.hostEnv, APP_ID: String(app.id), PRIVATE_KEY: pem, WEBHOOK_SECRET: app.secret }),
    install: (github) => install(app, github),
    deliver(delivery) {
      for (const url of app.webhookUrls) {
        const posting = postDelivery(url, delivery, app.secret).catch(() => ({ status: 'lost' }));
        sending = Promise.all([sending, posting.then(({ status }) => app.answers.push(status))]);
      }
    },
    delivered: () => sending,
    stop() {
      server.close();
      server.closeAllConnections();
      if (app.violations.length > 0) throw new Error(`The GitHub simulator objects:\n${app.violations.join('\n')}`);
    },
  };
  return app;
}

function install(app, github) {
  const installation = {
    ...{ id: app.installations.length + 1, github, suspended: false, archived: false, held: null },
    // Every simulator gives its repository the same id.
    repository: () => ({ ...github.repository(), id: 1000 + installation.id, pushed_at: installation.pushedAt }),
    pushedAt: github.repository().pushed_at,
    /** Its requests get no answer until the returned function is called. */
    hold() {
      let release = null;
      installation.held = new Promise((resolve) => {
        release = resolve;
      });
      return release;
    },
    endTokens() {
      for (const [token, owner] of app.tokens) if (owner === installation) github.revokeToken(token);
    },
  };
  app.installations.push(installation);
  github.addUser(`${app.slug}[bot]`, 'bot');
  github.onDelivery((delivery) => {
    if (delivery.name === 'push') installation.pushedAt = new Date().toISOString();
    if (!app.manifest.default_events.includes(delivery.name) || installation.suspended) return;
    const repository = { ...delivery.payload.repository, id: 1000 + installation.id };
    app.deliver({ ...delivery, payload: { ...delivery.payload, repository, installation: { id: installation.id } } });
  });
  return installation;
}

async function handle(app, incoming, response) {
  const url = new URL(incoming.url, app.origin);
  const bytes = await buffer(incoming);
  if (url.pathname.endsWith('/settings/apps/new')) return takeManifest(app, url, bytes, response);

  const { method, headers } = incoming;
  const path = url.pathname.replace(/^\/api(\/v3)?/, '');
  const token = headers.authorization?.split(' ')[1];
  const installation = app.tokens.get(token);
  app.requests.push({ line: `${method} ${path}`, installation: installation?.id });
  await installation?.held;
  if (installation && path !== '/installation/repositories') return passOn(installation, incoming, bytes, response);

  let answer = null;
  try {
    answer = answerApp(app, `${method} ${path}`, token, installation);
  } catch (error) {
    if (!(error instanceof Refusal)) app.violations.push(error.stack);
    answer = { status: error.status, body: error.body };
  }
  const body = bytes.length > 0 ? JSON.parse(bytes) : undefined;
  const request = { method, url, path, query: Object.fromEntries(url.searchParams), headers, body };
  app.violations.push(...restChecks.flatMap((check) => check(request, answer)));
  response.writeHead(answer.status, { 'content-type': 'application/json' }).end(JSON.stringify(answer.body));
}

async function passOn({ github }, { method, url, headers }, bytes, response) {
  const { host: _, connection: __, ...kept } = headers;
  const body = bytes.length > 0 ? bytes : undefined;
  const answer = await fetch(`${github.apiUrl}${url}`, { method, headers: kept, body, redirect: 'manual' });
  response.writeHead(answer.status, Object.fromEntries(answer.headers)).end(Buffer.from(await answer.arrayBuffer()));
}

function answerApp(app, line, token, installation) {
  const code = /^POST \/app-manifests\/([^/]+)\/conversions$/.exec(line)?.[1];
  if (code) return convert(app, code);
  if (line === 'GET /installation/repositories' && installation) {
    const repository = { ...installation.repository(), archived: installation.archived };
    return { status: 200, body: { total_count: 1, repository_selection: 'selected', repositories: [repository] } };
  }

  checkJwt(app, token);
  if (line === 'GET /app') return { status: 200, body: appShape(app) };
  if (line === 'GET /app/installations') {
    return { status: 200, body: app.installations.map((one) => installationShape(app, one)) };
  }
  const id = /^POST \/app\/installations\/(\d+)\/access_tokens$/.exec(line)?.[1];
  if (id) return mint(app, app.installations[id - 1]);
  throw new Error(`${line} is not simulated`);
}

function checkJwt(app, token = '') {
  const [header, claims = '', signature = ''] = token.split('.');
  const signed = verify(
    'sha256',
    Buffer.from(`${header}.${claims}`),
    keys.publicKey,
    Buffer.from(signature, 'base64url'),
  );
  if (!signed) throw new Refusal(401, 'A JSON web token could not be decoded');
  const { iss, iat, exp } = JSON.parse(Buffer.from(claims, 'base64url'));
  if (Number(iss) !== app.id || !app.manifest) throw new Refusal(404, 'Integration not found');
  const now = Date.now() / 1000;
  if (iat > now || exp < now || exp > now + 600) throw new Refusal(401, "'Expiration time' claim ('exp') is not valid");
}

function mint(app, installation) {
  if (!installation) throw notFound();
  if (installation.suspended) throw new Refusal(403, 'This installation has been suspended');
  const permissions = app.manifest.default_permissions;
  const none = { contents: 'none', issues: 'none', pull_requests: 'none', checks: 'none', statuses: 'none' };
  const token = installation.github.token(`${app.slug}[bot]`, { ...none, ...permissions });
  app.tokens.set(token, installation);
  setTimeout(() => installation.github.revokeToken(token), app.tokenSeconds * 1000).unref();
  const expires_at = new Date(Date.now() + app.tokenSeconds * 1000).toISOString();
  return { status: 201, body: { token, expires_at, permissions, repository_selection: 'selected' } };
}

/** As if the person had at once pressed GitHub's "Create" button. */
function takeManifest(app, url, bytes, response) {
  const manifest = JSON.parse(new URLSearchParams(bytes.toString()).get('manifest'));
  if (!manifest.url || !manifest.hook_attributes?.url) return response.writeHead(422).end('"url" wasn\'t supplied.');
  const code = randomBytes(20).toString('hex');
  app.codes.set(code, manifest);
  const query = new URLSearchParams({ code, state: url.searchParams.get('state') });
  return response.writeHead(302, { location: `${manifest.redirect_url}?${query}` }).end();
}

function convert(app, code) {
  if (!app.codes.has(code)) throw notFound();
  app.manifest = app.codes.get(code);
  app.codes.delete(code);
  app.webhookUrls.push(app.manifest.hook_attributes.url);
  const secrets = { client_secret: randomBytes(20).toString('hex'), webhook_secret: app.secret, pem };
  return { status: 201, body: { ...appShape(app), ...secrets } };
}
