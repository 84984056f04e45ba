import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { commandAgent } from '../../src/agent/command.ts';
import { outcomeSchema } from '../../src/core/report.ts';
import { shellQuote } from '../../src/workspace/process.ts';
import { call, report } from '../support/model.ts';
import { builtEnv, scratchDir } from '../support/scratch.ts';
import { builtInAgent, runJob } from './job.ts';

/** Each makes an agent that runs one shell command and then reports. A new agent gets a row here. */
const agents = {
  command(command, fields) {
    const result = JSON.stringify({ outcome: 'done', summary: 'Done.', costUsd: 0.01, ...fields });
    return commandAgent(`${command}\nprintf %s ${shellQuote(result)} > "$PULLWRIGHT_RESULT"`);
  },
  async anthropic(command, fields) {
    return (await builtInAgent([call('shell', { command }), report(fields)])).agent;
  },
};

function stateOfProcessIn(worktree) {
  const pid = readFileSync(join(worktree, 'pid'), 'utf8').trim();
  return spawnSync('ps', ['-o', 'stat=', '-p', pid], { encoding: 'utf8' }).stdout.trim();
}

describe.each(Object.entries(agents))('the %s agent', (_, make) => {
  test('works in the worktree with the given environment, and says what that cost', async () => {
    const env = builtEnv(scratchDir(), { GREETING: 'hello' });
    const { result, job, spends } = await runJob(await make('echo $GREETING > greeting.txt'), { env });
    expect(result).toEqual({ ok: true, report: { outcome: 'done', summary: 'Done.', verdict: null, findings: [] } });
    expect(readFileSync(join(job.worktree, 'greeting.txt'), 'utf8')).toBe('hello\n');
    expect(spends.map(({ usd, unpriced }) => usd > 0 && !unpriced)).toContain(true);
  });

  test.each(outcomeSchema.options)('hands back the outcome %s', async (outcome) => {
    expect((await runJob(await make('true', { outcome }))).result.report.outcome).toBe(outcome);
  });

  test('hands back a review', async () => {
    const review = {
      verdict: 'REQUEST_CHANGES',
      findings: [{ path: 'a.js', line: 3, severity: 'blocker', body: 'No.', startLine: 2, suggestion: '' }],
      criteria: [{ id: '7-001.1', met: false, note: 'Not yet.' }],
    };
    expect((await runJob(await make('true', review), { role: 'review' })).result.report).toMatchObject(review);
  });

  test('hands back replies and a lesson', async () => {
    const fields = { replies: [{ thread: 't1', body: 'Renamed.' }], lesson: 'Run the formatter.' };
    expect((await runJob(await make('true', fields), { role: 'respond' })).result.report).toMatchObject(fields);
  });

  test('gives no verdict when it contradicts itself', async () => {
    const agent = await make('true', { verdict: 'APPROVE', summary: 'VERDICT: REQUEST_CHANGES' });
    expect((await runJob(agent, { role: 'review' })).result.report.verdict).toBeNull();
  });

  test('leaves no process behind', async () => {
    const { result, job } = await runJob(await make('sleep 600 & echo $! > pid'));
    expect(result.ok).toBe(true);
    expect(stateOfProcessIn(job.worktree)).toMatch(/^(Z|$)/);
  });

  test('names its time limit', async () => {
    const { result } = await runJob(await make('sleep 600'), { timeLimitMs: 600 });
    expect(result).toEqual({ ok: false, fault: 'limit', message: expect.stringContaining('limit of 0.01 minutes') });
  });

  test('stops when told to', async () => {
    const worktree = scratchDir();
    const controller = new AbortController();
    const agent = await make('echo $$ > pid; touch started; sleep 600');
    const running = runJob(agent, { worktree, signal: controller.signal });
    await expect.poll(() => existsSync(join(worktree, 'started')), { timeout: 60_000 }).toBe(true);
    controller.abort();
    expect((await running).result).toMatchObject({ ok: false, fault: 'aborted' });
    expect(stateOfProcessIn(worktree)).toMatch(/^(Z|$)/);
  });

  test('spends nothing when it was stopped before the start', async () => {
    const { result, spends } = await runJob(await make('true'), { signal: AbortSignal.abort() });
    expect(result).toMatchObject({ ok: false, fault: 'aborted' });
    expect(spends).toEqual([]);
  });
});
