import { formatCost } from '../config/spend.ts';
import type { State } from '../issue/labels.ts';
import { keyOf, marker } from '../issue/marker.ts';
import { type IssueRecord, totalSpend } from '../issue/record.ts';
import type { Explanation } from '../lifecycle/explain.ts';
import type { Decision, Wait } from '../lifecycle/lifecycle.ts';
import { needsPerson } from '../lifecycle/prerequisites.ts';
import { type TaskStatus, taskStatuses } from '../lifecycle/status.ts';
import { formatDuration } from '../text/duration.ts';
import { folded, inline, post, prose, quote } from '../text/escape.ts';
import { withCommas } from '../text/text.ts';
import { taskGraph } from './graph.ts';

const HEADLINES: Record<State, string> = {
  new: 'Not started',
  investigating: 'Looking into the issue',
  'needs-clarification': 'Waiting for an answer',
  'tasks-proposed': 'The plan is ready',
  'tasks-accepted': 'Implementing the plan',
  'in-review': 'The pull request is ready',
  'needs-human-review': 'Stopped',
  completed: 'Completed',
};

const HELD: Partial<Record<Wait['kind'], string>> = {
  'other-pull': 'Waiting for another pull request',
  'open-pulls': 'Waiting for reviewers',
};

/** Shows the facts and nothing else, so the same facts give the same text and no needless edit. */
export function statusComment(decision: Decision, { reason, next }: Explanation, first = marker('status', 1)): string {
  const tasks = taskStatuses(decision);
  const graph = taskGraph(tasks);
  const depends = decision.state === 'investigating' && decision.waiting?.kind === 'prerequisites';
  const held = depends ? 'Waiting for another issue' : decision.waiting && HELD[decision.waiting.kind];
  return post(
    first,
    `**Pullwright: ${held || headlineOf(decision)}** (\`${decision.state}\`)`,
    reason && quote(prose(reason, 2000)),
    next && `**Next:** ${next}`,
    checklist(tasks),
    graph && folded('Task graph', graph),
    footer(decision.record),
  );
}

function headlineOf({ state, waiting, record }: Decision): string {
  if (waiting?.kind === 'no-change') return 'Nothing to change';
  return state === 'tasks-accepted' && record.solution ? 'Checking the change' : HEADLINES[state];
}

/** An edit notifies nobody, so a question or a stop also gets a comment of its own, once. */
export function noticeComment(
  decision: Decision,
  { reason, next }: Explanation,
): { marker: string; body: string } | null {
  const { step, waiting, record } = decision;
  const kind = waiting?.kind ?? step.kind;
  const stuck = waiting?.kind === 'prerequisites' && needsPerson(waiting.prerequisites);
  const stopped =
    stuck || ['answer', 'vouching', 'mended-plan', 'retry', 'no-change', 'budget', 'merge-plan'].includes(kind);
  if (!reason || !stopped) return null;
  const asking = kind === 'answer';
  const first = marker(
    asking ? 'question' : 'notice',
    keyOf([record.generation, record.retries, record.questionRounds, reason]),
  );
  const headline = `**Pullwright ${asking ? 'has a question' : kind === 'no-change' ? 'finds nothing to change' : 'has stopped'}.**`;
  return { marker: first, body: post(first, headline, prose(reason), next && `**Next:** ${next}`) };
}

export function checklist(tasks: TaskStatus[]): string {
  return tasks
    .map(({ id, title, state, dependsOn }) => {
      const waitsFor = dependsOn.filter((other) => tasks.find((task) => task.id === other)?.state !== 'done');
      const note = { stuck: ' **(stuck)**', blocked: ` (after ${waitsFor.join(', ')})` }[state as string] ?? '';
      return `- [${state === 'done' ? 'x' : ' '}] \`${id}\` ${inline(title, 120)}${note}`;
    })
    .join('\n');
}

export function footer(record: IssueRecord): string | null {
  const last = record.workers.at(-1);
  if (!last) return null;
  const spend = totalSpend(record);
  const tokens = spend.inputTokens + spend.outputTokens;
  const parts = [
    `Spend: ${formatCost(spend)}`,
    tokens > 0 && `${withCommas(tokens)} tokens`,
    formatDuration(record.workers.reduce((sum, worker) => sum + worker.ms, 0)),
    last.url && `[latest run](${last.url})`,
  ];
  return `<sub>${parts.filter(Boolean).join(' · ')}</sub>`;
}
