import { formatDuration } from '../duration.ts';
import { type Check, type Proposal, type Review, shortcomings } from '../evidence.ts';
import type { Issue } from '../issue.ts';
import type { Decision } from '../lifecycle.ts';
import { taskStatuses } from '../status.ts';
import { sectionOf } from '../task.ts';
import { code, codeBlock, folded, inline, plainLine, post, prose } from './escape.ts';
import { taskGraph } from './graph.ts';
import { marker, proposalKey } from './marker.ts';
import { checklist, footer } from './status-comment.ts';

export function pullText(
  issue: Issue,
  decision: Decision,
  proposal: Proposal,
): { title: string; body: string; draft: boolean } {
  const planning = decision.phase === 'plan';
  const reasons = shortcomings(proposal);
  return {
    title: `${planning ? 'tasks' : 'feat'}(#${issue.number}): ${plainLine(issue.title)}`,
    draft: reasons.length > 0,
    body: post(
      marker('pull', proposalKey(proposal)),
      reasons.length > 0 && `> [!WARNING]\n> This is a draft: ${inline(reasons.join('; '), 1000)}.`,
      ...(planning ? planBlocks : implementationBlocks)(issue.number, decision, proposal),
      footer(decision.record),
    ),
  };
}

type Block = string | false | null;

function planBlocks(issue: number, decision: Decision, proposal: Proposal): Block[] {
  const tasks = decision.plan?.pending ?? [];
  const graph = tasks.length > 1 && taskGraph(taskStatuses(decision));
  return [
    `The plan for #${issue}. Merge it to start the work; edit the task files first if you like.`,
    prose(proposal.summary),
    reviewLine(proposal.review),
    '### Tasks',
    graph,
    ...tasks.flatMap((task) => {
      const criteria = sectionOf(task, 'Acceptance Criteria');
      const after = task.dependsOn.length > 0 ? ` (after ${task.dependsOn.join(', ')})` : '';
      return [
        `**\`${task.id}\` ${inline(task.title)}**${after}`,
        criteria && folded('Acceptance criteria', prose(criteria, 3000)),
      ];
    }),
  ];
}

function implementationBlocks(issue: number, decision: Decision, proposal: Proposal): Block[] {
  const reports = decision.record.done.filter((task) => task.summary !== '');
  const notes = reports.map((task) => `**\`${task.id}\`** ${inline(task.title)}\n\n${prose(task.summary, 2000)}`);
  const [only] = reports.length === 1 ? reports : [];
  return [
    // Merging unfinished work must not close the issue.
    proposal.unfinished.length > 0 ? `Part of #${issue}.` : `Closes #${issue}.`,
    only ? prose(only.summary, 2000) : null,
    prose(proposal.summary),
    checklist(taskStatuses(decision)),
    ...checkBlocks(proposal),
    reviewLine(proposal.review),
    notes.length > 1 && folded('What each task did, in the agent’s words', notes.join('\n\n')),
  ];
}

const CHECK_RESULTS: Record<Check['result'], string> = {
  passed: '✅ passed',
  failed: '❌ failed',
  'already-failing': '⚠️ already fails on the base branch',
};

function checkBlocks({ checks, head, unfinished }: Proposal): Block[] {
  if (checks.length === 0 && unfinished.length > 0) return ['**Checks:** not verified.'];
  if (checks.length === 0) {
    return [
      '**Checks:** not verified. This repository has no checks that Pullwright knows of; name them under `verify`.',
    ];
  }
  const lines = checks.map(
    ({ command, result, ms }) => `- ${code(command)}: ${CHECK_RESULTS[result]} (${formatDuration(ms)})`,
  );
  return [
    `**Checks**, run by Pullwright on ${head.slice(0, 7)}:\n\n${lines.join('\n')}`,
    ...checks
      .filter((check) => check.result !== 'passed')
      .map((check) => folded('Output', codeBlock(`$ ${check.command}\n${check.output}`))),
  ];
}

function reviewLine(review: Review | null): string {
  if (!review) return '**AI review:** none was made.';
  const verdicts = { APPROVE: '✅ approved', REQUEST_CHANGES: '❌ asks for changes' };
  const count = review.findings.length;
  const findings = count > 0 ? `, with ${count} finding${count === 1 ? '' : 's'}` : '';
  return `**AI review:** ${review.verdict ? verdicts[review.verdict] : '⚠️ no verdict, so not approved'}${findings}.`;
}
