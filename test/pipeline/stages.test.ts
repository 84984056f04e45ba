import { randomUUID } from 'node:crypto';
import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { totalSpend } from '../../src/core/issue/record.ts';
import { publishLeftover } from '../../src/pipeline/in-process/background-publisher.ts';
import { recordBreakdown } from '../../src/pipeline/publish/breakdown.ts';
import { leaveResult } from '../../src/pipeline/publish/handover.ts';
import { publish } from '../../src/pipeline/publish/publish.ts';
import { loadFacts } from '../../src/pipeline/read/facts.ts';
import { planFiles } from '../support/agent.ts';
import { startProject } from '../support/project.ts';
import { commitFiles, git, scratchDir } from '../support/scratch.ts';
import { hostFor, workAlone } from '../support/stages.ts';

async function worked(graph = { '1-001': [] }, options = {}) {
  const project = await startProject('local', options);
  await project.withPlan(planFiles(graph));
  const handovers = await workAlone(await hostFor(project));
  return { project, handovers, last: handovers.at(-1), publisher: await hostFor(project) };
}

function altered(handover, change) {
  const result = JSON.parse(handover.result);
  return {
    ...handover,
    result: JSON.stringify({ ...result, worker: { ...result.worker, id: randomUUID() }, ...change }),
  };
}

test('work writes nothing; another machine publishes its last result, and twice is the same as once', async () => {
  const implement = ({ task, write }) => write({ [`${task}.txt`]: '' }) ?? { costUsd: 1 };
  const { project, last, publisher } = await worked({ '1-001': [], '1-002': [] }, { agent: { implement } });
  expect(git(project.dir, 'for-each-ref', '--format=%(refname)')).toBe('refs/heads/main');
  await publish(publisher, 1, last);
  const [head, record] = [project.head('issue/1'), project.record()];
  await publish(publisher, 1, last);
  expect([project.head('issue/1'), project.record(), project.commits('issue/1').length]).toEqual([head, record, 2]);
  expect(record.workers).toMatchObject([{ spend: { usd: 2 } }]);
});

test('the spend of a result that cannot be used is recorded, also when no more work is due', async () => {
  const implement = ({ write }) => write({ 'a.txt': '' }) ?? { costUsd: 1 };
  const { project, last, publisher } = await worked({ '1-001': [] }, { agent: { implement } });
  const result = JSON.parse(last.result);
  const outbox = scratchDir();
  leaveResult(join(outbox, 'latest'), result, null);
  symlinkSync(last.bundle, join(outbox, 'latest', `${result.branch.head}.bundle`));
  await publishLeftover(publisher, await loadFacts(publisher, 1), outbox);
  expect([project.head('issue/1'), totalSpend(project.record()).usd]).toEqual([null, 1]);

  project.close(1);
  await recordBreakdown(publisher, 1, { kind: 'no-result', reason: 'Lost.' }, { ...result.worker, id: 'another' });
  expect(totalSpend(project.record()).usd).toBe(2);
});

test('of two workers on the same issue, only the first is published, and both are paid for', async () => {
  const { project, last, publisher } = await worked();
  project.agent.roles.implement = ({ write }) => write({ 'other.txt': '' });
  const rival = (await workAlone(await hostFor(project))).at(-1);
  expect([(await publish(publisher, 1, last)).taken, (await publish(publisher, 1, rival)).taken]).toEqual([
    true,
    false,
  ]);
  expect([project.commits('issue/1').length, project.record().workers.length]).toEqual([1, 2]);
});

test('a result that waited does not undo what a later worker has published', async () => {
  const { project, last, publisher } = await worked();
  await publish(publisher, 1, (await workAlone(await hostFor(project))).at(-1));
  const { proposals } = project.record();
  expect((await publish(publisher, 1, altered(last, { branch: null }))).taken).toBe(false);
  expect(project.record().proposals).toEqual(proposals);
});

test('the publisher refuses what a worker may not hand over', async () => {
  const { project, last, publisher } = await worked();
  function forged(change) {
    const dir = scratchDir();
    git(dir, 'clone', '--quiet', project.dir, '.');
    change(dir);
    const head = commitFiles(dir, { 'innocent.txt': '' });
    git(dir, 'update-ref', 'refs/handover', head);
    git(dir, 'bundle', 'create', 'x.bundle', 'refs/handover', '^origin/main');
    return { ...altered(last, { branch: { from: null, head } }), bundle: join(dir, 'x.bundle') };
  }
  const junk = join(scratchDir(), 'junk');
  writeFileSync(junk, 'junk');
  const cases = [
    [altered(last, { issue: 2 }), 'it is for issue 2'],
    [altered(last, { baseBranch: 'other' }), 'it is for the base branch other'],
    [altered(last, { branch: { from: null, head: 'a'.repeat(40) } }), 'not the ones that it names'],
    [{ ...last, bundle: junk }, 'cannot be read'],
    [forged((dir) => commitFiles(dir, { '.GITHUB/workflows/x.yml': '' })), 'changes .GITHUB/workflows/x.yml'],
    [forged((dir) => git(dir, 'mv', '.github/pullwright.yml', 'moved.yml')), 'changes .github/pullwright.yml'],
    [forged((dir) => symlinkSync('elsewhere', join(dir, '.Github'))), 'changes .Github'],
    [
      forged((dir) => [commitFiles(dir, { '.github/x': '' }), commitFiles(dir, { '.github/x': null })]),
      'changes .github/x',
    ],
    [forged((dir) => commitFiles(dir, planFiles({ '2-001': [] }))), 'changes tasks/2/001-task.md'],
  ];
  for (const [handover, reason] of cases) {
    expect((await publish(publisher, 1, handover)).taken).toBe(false);
    expect([project.head('issue/1'), project.record().stop.reason]).toEqual([null, expect.stringContaining(reason)]);
  }
});

test('three workers in a row that get nowhere stop the issue', async () => {
  const { project, last, publisher } = await worked();
  for (const id of ['a', 'b', 'b', 'c']) {
    expect(project.head('refs/pullwright/1') && project.record().stop).toBeNull();
    const worker = { ...JSON.parse(last.result).worker, id };
    await publish(
      publisher,
      1,
      altered(last, {
        worker,
        branch: null,
        proposal: null,
        done: [],
        ending: { kind: 'failed', reason: 'Disk full.' },
      }),
    );
  }
  expect(project.record().stop.reason).toBe('3 runs in a row made no progress. The last one: Disk full.');
});

test('when memory is short, tasks run one at a time', async () => {
  const project = await startProject('local');
  await project.withPlan(planFiles({ '1-001': [], '1-002': [] }));
  const host = await hostFor(project, { availableMemory: () => 0 });
  await workAlone(host);
  const seen = host.progress.filter(({ kind, text }) => kind === 'task' || text?.includes('memory'));
  expect(seen.map(({ task, state }) => `${task} ${state ?? 'waits'}`).filter((line) => line !== '1-002 waits')).toEqual(
    ['1-001 running', '1-001 done', '1-002 running', '1-002 done'],
  );
});
