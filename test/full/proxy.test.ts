/** HTTPS through a proxy, with real certificates. A process of its own, because Node reads whom to trust at its start. */
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import * as http from 'node:http';
import * as https from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { build } from 'esbuild';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { builtEnv, scratchDir } from '../support/scratch.ts';
import { nodeProgram } from './install/tools.ts';

const CLIENT = `
  import { proxyFetch } from '../../src/workspace/proxy-fetch.ts';
  for (const url of process.argv.slice(2)) {
    const answer = proxyFetch(process.env, { noIdleLimit: true })(url, { method: 'POST', body: 'hello' });
    console.log(await answer.then((response) => response.text(), (error) => error.cause.code));
    await new Promise(setImmediate);
  }`;

function certificate(dir, name, names) {
  const [key, cert] = ['key', 'pem'].map((ending) => join(dir, `${name}.${ending}`));
  const args = ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-subj', `/CN=${name}`, '-keyout', key, '-out', cert];
  execFileSync('openssl', [...args, '-addext', `subjectAltName=${names}`], { stdio: 'pipe' });
  return { key: readFileSync(key), cert: readFileSync(cert) };
}

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return server.address().port;
}

test.for([
  ['http', 20],
  ['https', 22],
  ['http', 24],
])('through an %s proxy on Node %i, the tunnel is reused and the certificate is checked', async ([kind, major]) => {
  const dir = scratchDir();
  const [ofServer, ofProxy] = [
    certificate(dir, 'server', 'DNS:a.test,IP:192.0.2.1'),
    certificate(dir, 'proxy', 'IP:127.0.0.1'),
  ];
  const port = await listen(
    https.createServer(ofServer, (request, response) => {
      // Longer than an unused tunnel is kept.
      setTimeout(() => request.pipe(response), request.url === '/slow' ? 4500 : 0);
    }),
  );
  const tunnels = [];
  const proxy = kind === 'http' ? http.createServer() : https.createServer(ofProxy);
  // Whatever is asked for, it connects to our own server.
  proxy.on('connect', ({ url }, socket) => {
    tunnels.push(url);
    const server = connect(port, '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
    for (const end of [socket, server]) end.on('error', () => end.destroy());
    socket.pipe(server).pipe(socket);
  });

  const [outfile, trusted] = [join(dir, 'client.mjs'), join(dir, 'trusted.pem')];
  writeFileSync(trusted, `${ofServer.cert}${ofProxy.cert}`);
  const stdin = { contents: CLIENT, resolveDir: import.meta.dirname };
  await build({ stdin, outfile, bundle: true, format: 'esm', platform: 'node' });
  const env = builtEnv(dir, {
    HTTPS_PROXY: `${kind}://127.0.0.1:${await listen(proxy)}`,
    NODE_EXTRA_CA_CERTS: trusted,
  });
  const urls = ['a.test/', 'a.test/slow', '192.0.2.1/', 'b.test/', '192.0.2.2/'].map((place) => `https://${place}`);
  const { stdout } = await execa(await nodeProgram(major), [outfile, ...urls], { env, extendEnv: false });
  const refused = 'ERR_TLS_CERT_ALTNAME_INVALID';
  expect(stdout.split('\n')).toEqual(['hello', 'hello', 'hello', refused, refused]);
  expect(tunnels).toEqual(['a.test:443', '192.0.2.1:443', 'b.test:443', '192.0.2.2:443']);
});
