/** What would keep finished work from being published, found before anything is spent on it. */
import { unsignableText } from '../../core/commits/signing.ts';
import { CONFIG_PATH } from '../../core/config/config.ts';
import { branchName, type Phase } from '../../core/issue/issue.ts';
import { isOwnPull } from '../../core/issue/messages.ts';
import { findOpenPull, liveHead, pullsOf } from '../../core/lifecycle/facts.ts';
import type { AgentStep } from '../../core/lifecycle/lifecycle.ts';
import { maySolve } from '../../core/lifecycle/situation.ts';
import { isForeignFolder } from '../../core/plan/plan.ts';
import { code, namesText } from '../../core/text/escape.ts';
import { wantsSignatures } from '../commits.ts';
import type { IssueContext } from './context.ts';

export async function findObstacle(context: IssueContext, step: AgentStep['kind']): Promise<string | null> {
  const { facts, decision, host } = context;
  if (step === 'review' || step === 'respond') return null;
  const problem = (await signingProblem(context)) ?? (await missingScript(context));
  if (problem) return problem;
  if (step === 'implement') return branchInTheWay(context, ['implementation']) ?? personsBranch(context);
  if (step !== 'plan') return null;
  return (
    (await foreignTaskFolder(context)) ??
    branchInTheWay(context, ['plan', 'implementation']) ??
    (maySolve(facts, decision.record, host.config) ? personsBranch(context) : null)
  );
}

/** Why our commits would be refused, if they must be signed and cannot be. */
export async function signingProblem({ facts, host }: IssueContext): Promise<string | null> {
  if (host.forge.signer || !(await wantsSignatures(host, facts))) return null;
  const { problem, fix } = unsignableText(host.config.commits.sign, facts.base.branch);
  return `${problem} ${fix}`;
}

async function missingScript({ agents, facts, host }: IssueContext): Promise<string | null> {
  for (const { name, script } of host.config.steps) {
    if (script && !(await agents.baseFiles()).resolve(script))
      return `The step ${code(name)} needs ${code(script)}, which is not on ${facts.base.branch}. Commit it there.`;
  }
  return null;
}

/** Git cannot have both `issue` and `issue/1`, nor both `issue/1` and `issue/1/x`. */
function branchInTheWay({ facts, host, issue }: IssueContext, phases: Phase[]): string | null {
  const existing = [...host.clone.refs.keys()].map((ref) => ref.replace('refs/heads/', ''));
  for (const branch of phases.filter((phase) => !facts.heads[phase]).map((phase) => branchName(phase, issue))) {
    const other = existing.find((name) => branch.startsWith(`${name}/`) || name.startsWith(`${branch}/`));
    if (other)
      return `The work needs the branch ${code(branch)}, which git cannot create while there is a branch ${code(other)}. Rename or delete that one.`;
  }
  return null;
}

/** Someone's own `issue/<n>`. One that works through the task files, or that we have pushed to, is ours to go on with. */
async function personsBranch({ facts, decision, objects, issue, folder }: IssueContext): Promise<string | null> {
  const head = liveHead(facts, decision.record, 'implementation');
  const pull = findOpenPull(facts.issue, 'implementation');
  if (!head || (pull && isOwnPull(pull))) return null;
  const commits = await objects.commitsOnlyIn(head, [facts.base.head]);
  if (commits.length === 0 || commits.some(({ ours, message }) => ours || message.startsWith(`feat(#${issue}): `)))
    return null;
  const fork = (await objects.mergeBase(facts.base.head, head)) ?? facts.base.head;
  if ((await objects.changes(fork, head, [folder])).length > 0) return null;

  const opening = `The branch ${code(branchName('implementation', issue))} already holds commits that are not ours`;
  // The stored stop is still there when a writer has just answered it.
  if (facts.record.stop?.reason.startsWith(opening)) return null;
  const subjects = commits.map(({ message }) => message.split('\n', 1).join(''));
  return `${opening}: ${namesText(subjects, 5)}. If you try again, they become part of our pull request. To keep them out, rename the branch first.`;
}

async function foreignTaskFolder(context: IssueContext): Promise<string | null> {
  const { facts, objects, folder, issue } = context;
  const base = facts.base.head;
  const files = (await objects.list(base, [`${folder}/`])).filter(({ type }) => type === 'blob');
  if (
    files.length === 0 ||
    pullsOf(facts.issue, { ...facts.record, behind: [] }, 'plan').some(({ state }) => state === 'merged')
  )
    return null;
  if (!isForeignFolder(await context.tasks.tasks(base, issue))) return null;
  const names = namesText(
    files.map(({ path }) => path),
    3,
  );
  return `The plan would go in ${code(`${folder}/`)}, where the repository has files of its own (${names}). Set \`tasks_dir\` in \`${CONFIG_PATH}\` to a folder that is free.`;
}
