import { expect, test } from 'vitest';
import { createProgram } from '../../src/cli/program.ts';
import { planFiles, taskPath } from '../support/agent.ts';
import { startProject } from '../support/project.ts';

const BOT = { by: 'github-actions[bot]' };

test("issues in each of whitesmith's states go on to completion, and no task is done twice", async () => {
  const project = await startProject('github', {
    config: { label_prefix: 'whitesmith', command: '/whitesmith', review: false, verify: [] },
  });
  const { github, agent } = project;
  const states = [
    'investigating',
    'needs-clarification',
    'needs-human-review',
    'tasks-proposed',
    'tasks-accepted',
    'tasks-accepted',
    'completed',
  ];
  for (const state of states) github.label(github.openIssue(`Left in ${state}`), `whitesmith:${state}`, BOT);
  const openPull = (branch, title, body) => github.openPull({ branch, title, body, ...BOT });
  const finish = (id) => github.commit(`issue/${id[0]}`, { [taskPath(id)]: null, [`${id}.txt`]: 'by whitesmith' }, BOT);

  github.comment(2, '/whitesmith what is unclear?');
  github.comment(2, 'Which version do you mean?', BOT);
  github.commit('investigate/4', planFiles({ '4-001': [] }), BOT);
  openPull('investigate/4', 'tasks(#4): Proposed');
  github.commit('main', planFiles({ '5-001': [], '5-002': ['5-001'], '6-001': [], '7-001': [] }));
  for (const id of ['5-001', '6-001', '7-001']) finish(id);
  openPull('issue/6', 'feat(#6): Finished', 'Closes #6');
  github.merge(openPull('issue/7', 'feat(#7): Merged', 'Closes #7'));

  for (let round = 0; round < 3; round++) {
    await project.run('run');
    for (const { number } of github.pulls().filter(({ state }) => state === 'open')) github.merge(number);
  }
  expect(github.issues().map(({ state, labels }) => [state, ...labels])).toEqual(
    Array(7).fill(['closed', 'whitesmith:completed']),
  );
  expect(agent.calls.map(({ role, issue, task }) => task ?? `${role} ${issue}`).sort()).toEqual([
    '1-001',
    '2-001',
    '3-001',
    '4-001',
    '5-002',
    'plan 1',
    'plan 2',
    'plan 3',
  ]);
  expect([project.file('main', '5-001.txt'), project.file('main', 'tasks'), github.pulls().length]).toEqual([
    'by whitesmith',
    null,
    11,
  ]);
});

const AGENT = '--provider p --model m --agent-cmd pi --log-file log --verbose-tools';

test.for([
  `run dir --repo a/b ${AGENT} --issue 1 --max-iterations 2 --no-push --no-sleep --dry-run --auto-work --no-review --max-ambiguity-cycles 2`,
  'status dir --repo a/b',
  'reconcile dir --repo a/b',
  `comment dir --repo a/b ${AGENT} --number 1 --body text --body-file file --post`,
  `review dir --repo a/b ${AGENT} --number 1 --type issue-tasks-completed --post`,
  'install-ci dir --repo a/b --config f --export-config f --include-secrets --no-secrets --fake --dev --review-workflow --no-review-step --auth-json',
])("whitesmith's command line is ours: %s", (line) => {
  const [name, ...args] = line.split(' ');
  const command = createProgram({}, () => {}).commands.find((candidate) => candidate.name() === name);
  expect(command.parseOptions(args)).toEqual({ operands: ['dir'], unknown: [] });
  expect(command.registeredArguments.map((argument) => argument.name())).toEqual(['dir']);
});
