import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { CONFIG, startCheckout } from '../../install/set-up.ts';
import { call, report } from '../../support/model.ts';
import { bedrockModel, vertexModel } from '../../support/model-cloud.ts';
import { builtEnv, scratchDir } from '../../support/scratch.ts';
import { nodeProgram } from '../install/tools.ts';

const ACTION = '.github/actions/pullwright';
const SERVER = { command: process.execPath, args: [join(import.meta.dirname, '../../agent/mcp-server.cjs')] };

test('the vendored action has the parts that the config needs, works with them, and names one that is missing', async () => {
  const replies = [{ error: { status: 503 } }, call('mcp__small__echo', { a: 1 })];
  const script = () => replies.shift() ?? report({ outcome: 'question' });
  const [bedrock, vertex] = await Promise.all([bedrockModel(script, () => true), vertexModel(script)]);
  const repo = await startCheckout({ settings: {} });
  const parts = () => readdirSync(join(repo.dir, ACTION)).filter((name) => /^(?!index)\w+\.mjs$/.test(name));
  const configure = (more) =>
    repo.write({ [CONFIG]: JSON.stringify({ sandbox: 'off', setup: [], verify: [], ...more }) });

  async function work(number) {
    repo.commit();
    repo.push();
    await repo.exits(0, 'new', 'An issue');
    const temp = scratchDir();
    const { apiUrl } = repo.github;
    const env = builtEnv(temp, {
      ...{ ...bedrock.env, ...vertex.env, AWS_BEARER_TOKEN_BEDROCK: 'made-up' },
      ...{ GITHUB_API_URL: apiUrl, GITHUB_SERVER_URL: apiUrl, GITHUB_RUN_ID: '1', GITHUB_REPOSITORY: 'acme/widgets' },
      ...{ GITHUB_WORKSPACE: scratchDir(), RUNNER_TEMP: temp, GITHUB_EVENT_PATH: join(temp, 'event.json') },
      ...{ GITHUB_EVENT_NAME: 'workflow_dispatch', INPUT_STAGE: 'work', INPUT_NUMBER: String(number) },
      INPUT_TOKEN: repo.github.token(),
    });
    writeFileSync(env.GITHUB_EVENT_PATH, '{}');
    const options = { env, extendEnv: false, reject: false };
    return (await execa(await nodeProgram(24), [join(repo.dir, ACTION, 'index.mjs')], options)).stdout;
  }

  configure({ provider: 'bedrock', model: 'anthropic.claude-sonnet-5-5', mcp: { small: SERVER } });
  await repo.install('--no-secrets');
  expect(parts()).toEqual(['bedrock.mjs', 'mcp.mjs']);
  expect(await work(1)).toMatch(/failed \(503.*\{"a":1\}/s);

  configure({ provider: 'vertex' });
  expect(await work(2)).toContain('lacks vertex.mjs, which the config needs. Run "pullwright install-ci" again');

  await repo.install('--no-secrets');
  expect(parts()).toEqual(['vertex.mjs']);
  await work(3);
  expect(vertex.requests).toHaveLength(1);
});
