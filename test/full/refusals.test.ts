/** Whole runs against the ways in which GitHub says no. */
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runStage } from '../../src/action/stages.ts';
import { Secrets } from '../../src/core/text/secrets.ts';
import { openWorkflowRunsWithToken } from '../../src/forge/github/workflow-runs.ts';
import { hostedPublish } from '../../src/pipeline/hosted/publish.ts';
import { hostedWork } from '../../src/pipeline/hosted/work.ts';
import { WORK_WORKFLOW } from '../app/work-workflow.ts';
import { forgeOn } from '../forge/github/set-up.ts';
import { openHost, quickAgent } from '../reliability/in-process.ts';
import { planFiles, taskPath } from '../support/agent.ts';
import { startGitHub } from '../support/github/index.ts';
import { startProject } from '../support/project.ts';
import { builtEnv, scratchDir } from '../support/scratch.ts';

const SECRET = 'made-up-key-0123456789';
const finding = { severity: 'minor', path: taskPath('1-001'), line: 2, title: 'A remark', body: 'A remark' };
const remarking = { review: () => ({ verdict: 'APPROVE', summary: 'Fine.', findings: [finding] }) };

test('what push protection refuses is in neither the record nor a comment', async () => {
  const implement = ({ write }) => write({ 'keys.txt': `${SECRET}\n` });
  const project = await startProject('github', { agent: { implement }, settings: { pushProtection: SECRET } });
  await project.withPlan(planFiles({ '1-001': [] }));
  await project.exits(1, 'run');
  expect(project.record().stop.reason).toContain('push protection found a secret in it (keys.txt:1)');
  expect(JSON.stringify([project.record(), project.issue(1)])).not.toContain(SECRET);
  expect(project.head('issue/1')).toBeNull();
});

test('when the record itself is refused, the spend is recorded with a fixed reason', async () => {
  const plan = () => ({ outcome: 'question', summary: `Is ${SECRET} the key?`, costUsd: 2 });
  const settings = { pushProtection: `${SECRET}|record.json` };
  const project = await startProject('github', { agent: { plan }, settings });
  await project.exits(1, 'new', 'An issue', '--run');
  expect(project.record()).toMatchObject({
    stop: { reason: expect.stringContaining('the reason could not be stored either') },
    workers: [{ spend: { usd: 2 } }],
  });
});

test('auto-work waits for required checks, resolves its own threads, and merges', async () => {
  const checks = { strict_required_status_checks_policy: false, required_status_checks: [{ context: 'test' }] };
  const project = await startProject('github', {
    config: { auto_work: true },
    agent: remarking,
    settings: { mergeabilityPolls: 1, rules: { main: [{ type: 'required_status_checks', parameters: checks }] } },
  });
  const { github } = project;
  expect((await project.run('new', 'An issue', '--run')).stderr).toContain('Waiting to merge #2');
  expect([project.posts('notice'), project.record().mergeRefusal]).toEqual([[], null]);

  github.reportCi(project.head('investigate/1'), { state: 'passed' });
  github.settings.rules.main.push({ type: 'pull_request', parameters: { required_review_thread_resolution: true } });
  github.review(2, '', { by: 'reader', comments: [{ path: finding.path, line: 3, body: 'Why?' }] });
  await project.exits(1, 'run');
  expect(github.threads(2).map(({ resolved }) => resolved)).toEqual([true, false]);
  github.resolveThread(github.threads(2)[1].comments[0].id);
  await project.run('run', '--max-iterations', '1');
  expect(github.pull(2).state).toBe('merged');
});

test('a locked issue is worked on without reactions or comments', async () => {
  const project = await startProject('github');
  const { github } = project;
  github.openIssue('Heated', '', { by: 'stranger' });
  github.lock(1);
  github.comment(1, '/bot plan');
  const env = { GH_TOKEN: github.token('github-actions[bot]') };
  expect(await project.call(['run'], { env })).toMatchObject({
    exitCode: 0,
    stderr: expect.stringContaining('#1 is locked'),
  });
  expect(github.issue(1).labels).toEqual(['bot:tasks-proposed']);
});

test('an issue and its pull request that are locked midway go on', async () => {
  const project = await startProject('github');
  const { github } = project;
  project.env.GH_TOKEN = github.token('github-actions[bot]');
  github.openIssue('Heated');
  await project.run('run');
  github.comment(1, '/bot plan Name the file in the title.');
  for (const number of [1, 2]) github.lock(number);
  const before = project.head('investigate/1');
  project.agent.roles.plan = ({ write }) => write(planFiles({ '1-001': [], '1-002': [] }));
  await project.run('run');
  expect([github.issue(1).labels, project.head('investigate/1') === before]).toEqual([['bot:tasks-proposed'], false]);
});

test('auto-work waits for as long as GitHub does not know whether it can merge', async () => {
  const project = await startProject('github', { config: { auto_work: true }, settings: { mergeabilityPolls: 100 } });
  expect((await project.run('new', 'An issue', '--run')).stderr).toContain('Waiting to merge #2');
  expect([project.posts('notice'), project.record().mergeRefusal]).toEqual([[], null]);
});

test('a pull request whose CI we may not read says so', async () => {
  const project = await startProject('github');
  const { github } = project;
  await project.withPull();
  github.reportCi(project.head('issue/1'), { state: 'failed' });
  project.env.GH_TOKEN = github.token('maintainer', { checks: 'none', actions: 'none' });
  await project.run('run');
  expect(project.posts('status')).toMatchObject([{ body: expect.stringContaining('its CI is unreadable') }]);
});

test("beside the user's pending review, ours is a comment, once", async () => {
  const project = await startProject('github', { agent: remarking });
  const { github } = project;
  await project.run('new', 'An issue', '--run');
  github.review(2, 'Not finished', { event: undefined });
  await project.say('/bot plan Name the file in the title.');
  await project.run('run');
  expect(project.posts('review', 2)).toMatchObject([{ body: expect.stringContaining('A remark') }]);
});

test("when GitHub's workflow check times out, no worker is paid again, and a re-run only pushes", async () => {
  const github = await startGitHub({ files: WORK_WORKFLOW, workflowCheckTimesOut: true });
  github.openIssue('An issue');
  const forge = await forgeOn(github);
  const host = await openHost({ forge, cache: scratchDir(), agent: quickAgent() });
  const workflowRuns = openWorkflowRunsWithToken({ apiUrl: github.apiUrl, token: github.token() }, forge.repository);
  const job = { number: 1, dir: join(scratchDir(), 'handover'), runId: 1, startsCi: true, pausesMs: [] };
  await hostedWork(host, {
    ...job,
    minutes: 10,
    signal: new AbortController().signal,
    onSpend() {},
    openWorkContext: async () => host,
  });

  const { decision } = await hostedPublish(host, workflowRuns, job);
  expect(decision.record.stop.reason).toMatch(/re-run the publish job.*Unable to determine if workflow/s);
  expect(github.dispatched()).toEqual([]);
  github.settings.workflowCheckTimesOut = false;
  expect((await hostedPublish(host, workflowRuns, job)).decision.state).toBe('tasks-proposed');
});

test('in Actions, a misnamed prompt file is said in an issue, which closes when it is mended', async () => {
  const path = '.github/pullwright/prompts/plann.md';
  const github = await startGitHub({ files: { ...WORK_WORKFLOW, [path]: 'Plan.' } });
  const env = builtEnv(scratchDir());
  const job = {
    ...{ stage: { kind: 'gate', wake: { kind: 'push', branch: 'main' } }, repository: github, apiUrl: github.apiUrl },
    ...{ token: github.token('github-actions[bot]'), appToken: null, dir: scratchDir(), env },
  };
  const log = { reporter: () => () => {}, annotate: (_, text) => expect.fail(text) };
  const gate = () => runStage(job, log, { env, secrets: new Secrets({}), signal: new AbortController().signal });
  await expect(gate()).rejects.toThrow('Did you mean plan.md?');
  await expect(gate()).rejects.toThrow('Did you mean plan.md?');
  expect(github.issues()).toMatchObject([{ state: 'open', body: expect.stringContaining('Did you mean plan.md?') }]);
  github.commit('main', { [path]: null });
  await gate();
  expect(github.issues()).toMatchObject([{ state: 'closed' }]);
});
