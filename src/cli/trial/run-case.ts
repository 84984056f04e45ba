import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Config } from '../../core/config/config.ts';
import type { Spend } from '../../core/config/spend.ts';
import type { Proof } from '../../core/evidence/verdict.ts';
import type { IssueDraft } from '../../core/issue/draft.ts';
import { totalSpend } from '../../core/issue/record.ts';
import { reasonFor } from '../../core/lifecycle/explain.ts';
import { findOpenPull } from '../../core/lifecycle/facts.ts';
import { proofOf } from '../../core/lifecycle/status.ts';
import { issueOfPath } from '../../core/plan/task.ts';
import { openLocalForge } from '../../forge/local/forge.ts';
import type { Progress, WorkContext } from '../../pipeline/host.ts';
import { advance } from '../../pipeline/in-process/advance.ts';
import { loadFacts } from '../../pipeline/read/facts.ts';
import { assembleHost } from '../../runtime/host.ts';
import { type Checkout, findCheckout } from '../../workspace/checkout.ts';
import { Clone } from '../../workspace/clone.ts';
import { Git, withoutUserConfig } from '../../workspace/git.ts';
import { copyTree } from '../../workspace/remove.ts';
import { deletion } from '../../workspace/trees.ts';
import type { Candidate } from './candidates.ts';
import { REPLAY_TASK, replayAgent } from './replay-agent.ts';

export interface CaseRun {
  proof: Proof | null;
  /** A pull request was opened, and not as a draft. */
  ready: boolean;
  /** What held it up, or made it a draft. */
  reason: string | null;
  spend: Spend;
  /** The commit that the pipeline made, now in the maintainer's clone too. */
  head: string | null;
}

const BRANCH = 'main';
/** Writing a plan is one, and implementing it another. */
const MAX_ROUNDS = 4;

/** Takes the issue through the whole pipeline, in a repository under `dir` whose history ends at the commit's parent. */
export async function runCase(
  context: WorkContext,
  candidate: Candidate,
  { dir, issue, env, replay }: { dir: string; issue: IssueDraft; env: Record<string, string>; replay: boolean },
): Promise<CaseRun> {
  const checkout = await repositoryAt(context, candidate.parent, { root: join(dir, 'repository'), env, replay });
  const forge = await openLocalForge(checkout, env);
  const clone = await Clone.open({ dir: join(dir, 'clone.git'), remote: () => forge.repository.remote, env });
  // Their addresses lead somewhere only from the real repository, whose clone has fetched them.
  const submodules = '+refs/submodules/*:refs/submodules/*';
  await clone.git.run(['fetch', '--quiet', '--no-tags', '--no-write-fetch-head', context.clone.dir, submodules]);
  await copyTree(join(context.clone.dir, 'lfs'), join(checkout.root, '.git/lfs'));
  const config = trialConfig(context.config, replay);
  const { host } = await assembleHost({
    forge,
    clone,
    env,
    secrets: context.secrets,
    listeners: [(progress) => context.report(withoutLink(progress, checkout))],
    override: () => config,
  });
  const agentFor = replay ? () => replayAgent(context, candidate) : context.agentFor;
  const work: WorkContext = { ...context, forge, clone, config, agentFor, worktrees: join(dir, 'worktrees') };

  const { number } = await forge.createIssue(issue.title, issue.body);
  let rounds = 0;
  const nextRound = async (): Promise<WorkContext | null> => (rounds++ < MAX_ROUNDS ? work : null);
  const { facts, decision } = await advance(host, await loadFacts(host, number), {
    nextRound,
    outbox: join(dir, 'outbox'),
  });

  const pull = findOpenPull(facts.issue, 'implementation');
  if (pull)
    await context.clone.git.run([
      'fetch',
      '--quiet',
      '--no-tags',
      '--no-write-fetch-head',
      '--update-shallow',
      checkout.root,
      pull.head,
    ]);
  return {
    proof: pull ? proofOf(pull, decision.record) : null,
    ready: pull !== undefined && !pull.draft,
    reason: reasonFor(decision, number, config),
    spend: totalSpend(decision.record),
    head: pull?.head ?? null,
  };
}

/** The pull request's file is deleted with the rest of the case. */
function withoutLink(progress: Progress, { stateDir }: Checkout): Progress {
  return progress.kind === 'note' ? { ...progress, text: progress.text.split(`: ${stateDir}`, 1).join('') } : progress;
}

function trialConfig(config: Config, replay: boolean): Config {
  const unattended: Config = { ...config, base_branch: BRANCH, start: 'auto', auto_work: true, backlog_until: null };
  if (!replay) return unattended;
  const limits = { ...config.limits, attempts: 1, fix_rounds: 0 };
  return { ...unattended, review: false, limits, steps: config.steps.filter(({ run }) => run) };
}

/** A fetch brings only what the commit reaches, and the tags on the way, so the fix is in no object or ref of it. */
async function repositoryAt(
  { clone, config }: WorkContext,
  parent: string,
  { root, env, replay }: { root: string; env: Record<string, string>; replay: boolean },
): Promise<Checkout> {
  const { objects } = clone;
  // Plans that were under way then would be taken for the plans of this repository's issues.
  const plans = (await objects.list(parent, [`${config.tasks_dir}/`])).filter(
    ({ type, path }) => type === 'blob' && issueOfPath(path, config.tasks_dir) === 1,
  );
  const edits = [
    ...plans.map(({ path }) => deletion(path)),
    ...(replay ? [await objects.file(`${config.tasks_dir}/1/001-fix.md`, REPLAY_TASK)] : []),
  ];
  const start =
    edits.length > 0 ? await objects.commit(await objects.edit(parent, edits), [parent], 'Prepare the trial') : parent;
  await clone.fetchTags();
  await mkdir(root, { recursive: true });
  const git = new Git(root, withoutUserConfig(env));
  await git.run(['init', '--quiet', '--template=', '--initial-branch=unborn']);
  await git.run([
    'fetch',
    '--quiet',
    '--update-shallow',
    '--no-write-fetch-head',
    clone.dir,
    `${start}:refs/heads/${BRANCH}`,
  ]);
  await git.run(['checkout', '--quiet', BRANCH]);
  return findCheckout(root, env);
}
