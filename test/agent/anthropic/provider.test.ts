import { request as send } from 'node:http';
import { getGlobalDispatcher, setGlobalDispatcher } from 'undici';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { selectAgent } from '../../../src/agent/select.ts';
import { parseConfig } from '../../../src/core/config/config.ts';
import { isEstimate } from '../../../src/core/config/spend.ts';
import { call, MODEL_KEY, report, scriptedModel, serve } from '../../support/model.ts';
import { builtEnv, scratchDir } from '../../support/scratch.ts';
import { PNG, runBuiltIn, runJob } from '../job.ts';

const CALL_RELAY = `fetch(process.env.ANTHROPIC_BASE_URL + "/v1/messages", {
  method: "POST",
  headers: { "x-api-key": process.env.ANTHROPIC_API_KEY, "anthropic-version": "2023-06-01" },
  body: JSON.stringify({ model: "m", max_tokens: 9, messages: [{ role: "user", content: "Hi" }] }),
}).then((response) => response.text()).then(console.log)`;

describe('faults that pass', () => {
  test.each([408, 429, 500, 503, 529])('a %i is tried again, after ever longer waits', async (status) => {
    const { result, of } = await runBuiltIn([{ error: { status } }, { error: { status } }, report()]);
    expect(result.ok).toBe(true);
    const [first, second] = of('waiting');
    expect(first.reason).toContain(String(status));
    expect(second.ms).toBeGreaterThan(first.ms);
  });

  test.each([
    [0.05, 50],
    [0, 0],
    ['Wed, 21 Oct 2015 07:28:00 GMT', 0],
  ])('retry-after: %s is obeyed', async (retryAfter, ms) => {
    const { of } = await runBuiltIn([{ error: { status: 429, retryAfter } }, report()]);
    expect(of('waiting')).toMatchObject([{ ms }]);
  });

  test.each(['drop', 'end', 'overloaded'])('a stream that breaks off (%s) is paid for, not used', async (breakOff) => {
    const broken = { ...call('shell', { command: 'true' }), breakOff };
    const { result, of, spends, requests } = await runBuiltIn([broken, report()]);
    expect(result.ok).toBe(true);
    expect([of('waiting').length, of('tool').length]).toEqual([1, 0]);
    expect(spends.map(isEstimate)).toEqual([true, false, false]);
    expect(requests[1]).toEqual(requests[0]);
  });

  test.each([
    ['in the stream', () => ({ ...report(), breakOff: 'stall' })],
    ['before the headers', () => new Promise(() => {})],
  ])('silence %s is given up on', async (_, script) => {
    const retries = { attempts: 2, firstWaitMs: 1, stallMs: 200 };
    const { result, of, spends } = await runBuiltIn(script, { options: { retries } });
    expect(spends.filter(isEstimate).map(({ standInUsd }) => standInUsd > 0)).toEqual([true, true]);
    expect(result).toMatchObject({ fault: 'unavailable', message: expect.stringContaining('stopped answering') });
    expect(of('waiting')).toHaveLength(1);
  });

  test.each(['context_management', 'thinking', 'output_config', 'fallbacks'])(
    'a gateway that does not take %s is asked without it',
    async (field) => {
      const { result, requests } = await runBuiltIn(({ request, step }) => {
        if (request[field]) return { error: { status: 400, message: `${field}: Extra inputs are not permitted` } };
        return step === 0 ? call('read', { path: '.' }) : report();
      });
      expect(result.ok).toBe(true);
      expect(Object.keys(requests[0]).filter((key) => !(key in requests[2]))).toEqual([field]);
      expect(requests).toHaveLength(3);
    },
  );

  test('an image that the provider refuses is left out', async () => {
    const files = { 'shot.png': Buffer.from(PNG, 'base64') };
    const refusal = { error: { status: 400, message: 'Could not process image' } };
    const { result, requests } = await runBuiltIn([call('read', { path: 'shot.png' }), refusal, report()], { files });
    expect(result.ok).toBe(true);
    expect(requests.slice(1).map(({ messages }) => messages[2].content[0].content[1])).toMatchObject([
      { type: 'image', source: { media_type: 'image/png', data: PNG } },
      { text: expect.stringContaining('left out') },
    ]);
  });

  test("a silent model is waited for beyond the limits of Node's fetch", async () => {
    const usual = getGlobalDispatcher();
    const limits = [];
    setGlobalDispatcher(
      usual.compose((next) => (options, handler) => {
        limits.push([options.headersTimeout, options.bodyTimeout]);
        return next(options, handler);
      }),
    );
    onTestFinished(() => setGlobalDispatcher(usual));
    expect([(await runBuiltIn([report()])).result.ok, limits]).toEqual([true, [[0, 0]]]);
  });
});

describe.each([
  ['the built-in agent', ''],
  ['the relay', `agent_cmd: ${JSON.stringify(`"${process.execPath}" -e '${CALL_RELAY}'`)}`],
])('%s', (_, config) => {
  test("goes through the proxy, and names the key's workspace", async () => {
    const seen = [];
    const model = await scriptedModel(({ headers }) => {
      seen.push(headers['anthropic-workspace-id']);
      return config ? { text: 'Hello.' } : report();
    });
    const HTTP_PROXY = await serve((request, response) => {
      const { host, pathname } = new URL(request.url);
      seen.push(host);
      const options = { method: 'POST', headers: request.headers };
      request.pipe(
        send(model.url + pathname, options, (answer) => answer.pipe(response.writeHead(200, answer.headers))),
      );
    });
    const env = {
      ...model.env,
      ANTHROPIC_BASE_URL: 'http://model.invalid',
      ANTHROPIC_WORKSPACE_ID: 'wrkspc_1',
      HTTP_PROXY,
    };
    const { result } = await runJob(selectAgent(parseConfig(config), env, 'implement', false));
    expect([result.ok, seen]).toEqual([true, ['model.invalid', 'wrkspc_1']]);
  });
});

describe('faults that end the run', () => {
  test('an outage that lasts', async () => {
    const { result, requests } = await runBuiltIn(() => ({ error: { status: 529 } }));
    expect(result).toMatchObject({ fault: 'unavailable', message: expect.stringMatching(/overloaded.*8 times/) });
    expect(requests).toHaveLength(8);
  });

  test.each([
    [{ status: 401 }, 'setup', /Check ANTHROPIC_API_KEY/],
    [{ status: 403 }, 'setup', /ANTHROPIC_API_KEY may use claude-sonnet-5-5/],
    [{ status: 404, message: 'model: claude-sonnet-5-5' }, 'setup', /does not know the model claude-sonnet-5-5/],
    [{ status: 400, message: 'Your credit balance is too low' }, 'unavailable', /out of credit/],
    [{ status: 402 }, 'unavailable', /out of credit/],
    [{ status: 429, code: 'enforced_spend_limit_reached' }, 'unavailable', /out of credit/],
    [{ status: 429, retryAfter: 3600 }, 'unavailable', /3600 seconds/],
    [{ status: 429, retryAfter: 110 }, 'unavailable', /110 seconds/],
    [{ status: 400, message: 'tools.0: bad' }, 'setup', /refused our request \(400: tools\.0: bad\)/],
    [{ status: 400, message: 'anthropic-workspace-id is required' }, 'setup', /Set ANTHROPIC_WORKSPACE_ID/],
  ])('%j is %s at once', async (error, fault, message) => {
    const { result, requests, spends } = await runBuiltIn(() => ({ error }));
    expect(result).toEqual({ ok: false, fault, message: expect.stringMatching(message) });
    expect([requests.length, spends.length]).toEqual([1, 0]);
  });

  test.each([
    [{ apiKey: 'a-wrong-key' }, /does not accept the key.*ANTHROPIC_API_KEY/],
    [{ apiKey: ' ' }, /Set ANTHROPIC_API_KEY/],
    [{ apiKey: 'two\nlines' }, /^ANTHROPIC_API_KEY holds/],
    [{ baseUrl: 'not a url' }, /base URL/],
  ])('%j is a fault of the set-up', async (options, message) => {
    const { result } = await runBuiltIn([report()], { options });
    expect(result).toEqual({ ok: false, fault: 'setup', message: expect.stringMatching(message) });
  });

  test('a request that is refused later in the run may fare better in another attempt', async () => {
    const { result } = await runBuiltIn([call('read', { path: '.' }), { error: { status: 400, message: 'bad' } }]);
    expect(result.fault).toBe('failed');
  });

  test('a server that is not there is soon given up on', async () => {
    const gone = await scriptedModel([]);
    await gone.close();
    const { result, of } = await runBuiltIn([], { options: { baseUrl: gone.url } });
    expect(result).toMatchObject({ fault: 'unavailable', message: expect.stringMatching(/ECONNREFUSED.*base URL/) });
    expect([of('waiting').length, of('spend')]).toEqual([2, []]);
  });

  test('the time limit ends a call that hangs', async () => {
    const { result } = await runBuiltIn(() => ({ ...report(), breakOff: 'stall' }), { timeLimitMs: 500 });
    expect(result.fault).toBe('limit');
  });

  test('an abort ends a wait', async () => {
    const controller = new AbortController();
    const { result, requests } = await runBuiltIn([{ error: { status: 429, retryAfter: 60 } }], {
      signal: controller.signal,
      onEvent: () => controller.abort(),
    });
    expect(result.fault).toBe('aborted');
    expect(requests).toHaveLength(1);
  });
});

describe('the key', () => {
  test('is the only thing that the SDK knows of us, whatever our environment holds', async () => {
    const decoy = await scriptedModel([]);
    onTestFinished(() => vi.unstubAllEnvs());
    vi.stubEnv('ANTHROPIC_API_KEY', 'planted-key');
    vi.stubEnv('ANTHROPIC_AUTH_TOKEN', 'planted-token');
    vi.stubEnv('ANTHROPIC_BASE_URL', decoy.url);
    vi.stubEnv('ANTHROPIC_CUSTOM_HEADERS', 'X-Planted: planted\nAuthorization: Bearer planted');
    vi.stubEnv('ANTHROPIC_CONFIG_DIR', scratchDir());
    vi.stubEnv('ANTHROPIC_PROFILE', 'planted');
    const { result } = await runBuiltIn(({ headers }) => report({ summary: JSON.stringify(headers) }));
    expect(result.report.summary).toContain(MODEL_KEY);
    expect(result.report.summary).not.toContain('planted');
    expect(decoy.requests).toEqual([]);
  });

  test('does not reach a command, even if the job passes it on', async () => {
    const env = builtEnv(scratchDir(), { ANTHROPIC_API_KEY: MODEL_KEY, HEADER: `Bearer ${MODEL_KEY}`, KEPT: 'yes' });
    const { of } = await runBuiltIn([call('shell', { command: 'env' }), report()], { env });
    expect(of('tool-result')[0].output).toContain('KEPT=yes');
    expect(of('tool-result')[0].output).not.toContain(MODEL_KEY);
  });

  test('is masked when a gateway quotes it', async () => {
    const quoting = [500, 401].map((status) => ({ error: { status, message: `bad key ${MODEL_KEY}` } }));
    const { result, of } = await runBuiltIn(quoting);
    expect(result.message).toContain('bad key ***');
    expect(of('waiting')[0].reason).toContain('bad key ***');
  });
});
