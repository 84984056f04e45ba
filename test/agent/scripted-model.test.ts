import { expect, test } from 'vitest';
import { call, MODEL_KEY, scriptedModel } from '../support/model.ts';

const user = { role: 'user', content: 'Hello' };
const called = { role: 'assistant', content: [{ type: 'tool_use', id: 'a', name: 'look', input: {} }] };
const answered = { role: 'user', content: [{ type: 'tool_result', tool_use_id: 'a', content: 'Seen' }] };
const cached = { type: 'text', text: 'x'.repeat(4000), cache_control: { type: 'ephemeral' } };

async function post(model, body = {}, headers = {}) {
  const response = await fetch(`${model.url}/v1/messages`, {
    method: 'POST',
    headers: { 'x-api-key': MODEL_KEY, 'anthropic-version': '2023-06-01', ...headers },
    body: JSON.stringify({ model: 'claude-sonnet-5-5', max_tokens: 100, messages: [user], ...body }),
  });
  return { status: response.status, ...(await response.json()) };
}

test('tells the script where the conversation stands', async () => {
  const model = await scriptedModel(async ({ prompt, step, results }) => ({
    text: JSON.stringify({ prompt, step, results }),
  }));
  const { content } = await post(model, { messages: [user, called, answered] });
  const results = [{ name: 'look', output: 'Seen', failed: false }];
  expect(JSON.parse(content[0].text)).toEqual({ prompt: 'Hello', step: 1, results });
});

test.each([
  [{ 'x-api-key': 'wrong' }, 401],
  [{ 'anthropic-version': '' }, 400],
])('refuses the headers %j', async (headers, status) => {
  expect((await post(await scriptedModel([{ text: 'Hi' }]), {}, headers)).status).toBe(status);
});

test.each([
  [/temperature/, { temperature: 0 }],
  [/top_p/, { top_p: 1 }],
  [/max_tokens/, { max_tokens: undefined }],
  [/context_management/, { context_management: { edits: [] } }],
  [/first message/, { messages: [called, answered] }],
  [/end with a user/, { messages: [user, called] }],
  [/tool_result for each/, { messages: [user, called, user] }],
  [/has no tool_use/, { messages: [answered] }],
  [/blank/, { messages: [{ role: 'user', content: ' ' }] }],
  [/surrogate/, { messages: [{ role: 'user', content: '\ud83d' }] }],
  [/at most 4/, { system: Array(5).fill(cached) }],
])('refuses a request: %s', async (cause, body) => {
  const answer = await post(await scriptedModel([{ text: 'Hi' }]), body);
  expect(answer).toMatchObject({ status: 400, error: { message: expect.stringMatching(cause) } });
});

test('refuses thinking whose history was changed', async () => {
  const model = await scriptedModel(() => ({ thinking: 'Hm.', text: 'Hi' }));
  const reply = { role: 'assistant', content: (await post(model)).content };
  expect((await post(model, { messages: [user, reply, user] })).status).toBe(200);
  expect((await post(model, { messages: [{ ...user, content: 'Bye' }, reply, user] })).status).toBe(400);
});

test.each([
  [[call('fly', {})], /offers no tool fly/],
  [[], /no reply/],
])('shows a mistake in the script %j', async (script, cause) => {
  expect((await post(await scriptedModel(script))).error.message).toMatch(cause);
});

test('writes a prefix to the cache once, and reads it after that', async () => {
  const model = await scriptedModel(() => ({ text: 'Hi' }));
  const first = (await post(model, { system: [cached] })).usage;
  const second = (await post(model, { system: [cached] })).usage;
  expect(first.cache_read_input_tokens).toBe(0);
  expect(first.cache_creation_input_tokens).toBeGreaterThan(1000);
  expect(second).toEqual({
    ...first,
    cache_read_input_tokens: first.cache_creation_input_tokens,
    cache_creation_input_tokens: 0,
  });
});
