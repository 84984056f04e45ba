import { outsidePlan } from '../../core/change-rules.ts';
import { type Facts, openPull } from '../../core/facts.ts';
import { branchName, type Pull } from '../../core/issue.ts';
import { type Decision, decide, type PublishStep } from '../../core/lifecycle.ts';
import { isBodyOutdated, isReviewMissing, proposalKey } from '../../core/posts/marker.ts';
import { pullText } from '../../core/posts/pull.ts';
import { reviewBody } from '../../core/posts/review.ts';
import type { Writer } from '../host.ts';
import { factsOf } from '../look.ts';
import { effectOfMerging } from './inspect.ts';
import { changeRecord } from './record.ts';

/** The publisher's steps that need no worker: show what is pushed in a pull request, and merge a plan if we may. */
export async function deliver(host: Writer, before: Facts): Promise<Facts> {
  let facts = before;
  let decision = decide(facts, host.config);
  if (decision.step.kind === 'propose') {
    facts = await propose(host, facts, decision);
    decision = decide(facts, host.config);
  }
  return decision.step.kind === 'merge-plan' ? mergePlan(host, facts, decision.step) : facts;
}

async function propose(host: Writer, facts: Facts, decision: Decision): Promise<Facts> {
  const { forge } = host;
  const { issue } = facts;
  const proposal = decision.record.proposals[decision.phase];
  if (!proposal) return facts;

  const text = pullText(issue, decision, proposal);
  let pull = openPull(issue, decision.phase);
  if (!pull) {
    pull = await forge.openPull({
      ...text,
      branch: branchName(decision.phase, issue.number),
      baseBranch: facts.base.branch,
    });
    host.report({
      issue: issue.number,
      kind: 'note',
      text: `Opened ${pull.draft ? 'draft ' : ''}#${pull.number}: ${pull.url}`,
    });
  }
  if (isBodyOutdated(pull, proposal)) {
    await forge.updatePull(pull.number, { body: text.body, ...(text.draft !== pull.draft && { draft: text.draft }) });
    pull = { ...pull, body: text.body, draft: text.draft };
  }
  if (proposal.review && isReviewMissing(pull, proposal)) {
    const body = reviewBody(proposal.review, proposal.head, proposalKey(proposal));
    await forge.postReview(pull.number, { commit: proposal.head, body });
    pull = {
      ...pull,
      reviews: [
        ...pull.reviews,
        { ...pull, id: 0, reactions: [], state: 'commented', body, author: { login: '', writer: false, bot: true } },
      ],
    };
  }
  // A forge may be slow to list what it has just been told, so we do not ask it again.
  return { ...facts, issue: { ...issue, pulls: replaced(issue.pulls, pull) } };
}

async function mergePlan(
  host: Writer,
  facts: Facts,
  { pull, refusal }: Extract<PublishStep, { kind: 'merge-plan' }>,
): Promise<Facts> {
  const { issue } = facts;
  const obstacle = await obstacleToMerging(host, facts, pull);
  const result = obstacle
    ? { merged: false as const, reason: obstacle }
    : await host.forge.merge(pull.number, pull.head);
  if (result.merged) {
    host.report({ issue: issue.number, kind: 'note', text: `Merged the plan, #${pull.number}` });
    return afterMerge(host, facts, pull);
  }
  if (result.reason === refusal) return facts;
  const mergeRefusal = { head: pull.head, reason: result.reason };
  return changeRecord(host, facts, ({ record }) => ({ ...record, mergeRefusal }));
}

export async function afterMerge(host: Writer, { issue }: Facts, pull: Pull): Promise<Facts> {
  await host.clone.fetch();
  const merged: Pull = { ...pull, state: 'merged', draft: false, closedAt: new Date().toISOString() };
  return factsOf(host, { ...issue, pulls: replaced(issue.pulls, merged) });
}

/** People can push to the plan's branch and change its base. We merge only plans, and only into the base branch. */
async function obstacleToMerging(host: Writer, facts: Facts, pull: Pull): Promise<string | null> {
  if (pull.baseBranch !== facts.base.branch) return `it is not for ${facts.base.branch}`;
  const code = outsidePlan(await effectOfMerging(host, facts, pull.head), facts.issue.number, host.config);
  return code.length > 0 ? `it changes more than task files (${code.slice(0, 10).join(', ')})` : null;
}

function replaced(pulls: Pull[], pull: Pull): Pull[] {
  return [...pulls.filter(({ number }) => number !== pull.number), pull].sort((a, b) => a.number - b.number);
}
