import { branchName } from '../../core/issue/issue.ts';
import type { Facts } from '../../core/lifecycle/facts.ts';
import { decide, isAgentStep } from '../../core/lifecycle/lifecycle.ts';
import type { WorkResult } from '../../core/lifecycle/result.ts';
import type { Reconciled } from '../../pipeline/gate/gate.ts';
import { loadAllFacts, loadFacts } from '../../pipeline/read/facts.ts';
import { drive } from '../../runtime/drive.ts';
import type { ForgeOptions, WorkOptions } from '../../runtime/options.ts';
import { type Session, withSession } from '../../runtime/session.ts';
import { EXIT, type ExitCode, printable, type Terminal } from '../../runtime/terminal.ts';
import { printIssues } from '../summary.ts';

type RunOptions = ForgeOptions & WorkOptions & { issue?: number; dryRun?: boolean; push?: boolean };

const NOTHING_TO_DO =
  'Nothing to do. "pullwright new" opens an issue, and "pullwright status" says how to start one that is open.';

export function run(terminal: Terminal, options: RunOptions): Promise<ExitCode> {
  const publishing = !options.dryRun && options.push !== false;
  const sweeps = publishing && !options.issue ? 'work' : undefined;
  return withSession(terminal, { ...options, sweeps }, async (session) => {
    const { issues, exitCode } = publishing
      ? await drive(session, { ...options, early: session.earlySweep })
      : await withoutPublishing(session, options);
    const shown = issues.filter(({ facts, decision }) => {
      if (facts.issue.standalone) return false;
      return options.issue || (decision.state !== 'new' && (facts.issue.open || decision.state === 'completed'));
    });
    if (options.json || shown.length > 0 || (exitCode === EXIT.ok && !terminal.signal.aborted)) {
      printIssues(session, shown, { json: options.json, none: NOTHING_TO_DO });
    }
    return exitCode;
  });
}

async function withoutPublishing(
  session: Session,
  options: RunOptions,
): Promise<{ issues: Reconciled[]; exitCode: ExitCode }> {
  const { host, terminal } = session;
  const all = options.issue ? [await loadFacts(host, options.issue)] : await loadAllFacts(host, 'unsettled');
  function withLedger(stored: Facts): Reconciled {
    const facts = session.ledger.addTo(stored);
    return { facts, decision: decide(facts, host.config) };
  }
  let exitCode: ExitCode = EXIT.ok;
  if (options.dryRun) {
    terminal.err('Dry run: nothing is changed.');
    return { issues: all.map(withLedger), exitCode };
  }
  const { workUnpublished } = await import('../unpublished.ts');
  let rounds = options.maxIterations ?? 10;
  for (const stored of all) {
    // Decided only now, because the issues before this one have spent money.
    const { facts, decision } = withLedger(stored);
    if (!isAgentStep(decision.step) || rounds-- <= 0) continue;
    const { ending } = await workUnpublished(session, facts, (result) => keepLocally(session, result));
    if (ending.kind === 'stopped' || ending.kind === 'unaffordable') exitCode = EXIT.failed;
  }
  return { issues: all.map(withLedger), exitCode };
}

async function keepLocally({ checkout, host, terminal }: Session, result: WorkResult): Promise<void> {
  const { issue, phase, branch, ending, replies } = result;
  for (const { text } of replies) terminal.err(printable(text));
  if (ending.kind === 'question') terminal.err(printable(`The agent asks about issue ${issue}:\n${ending.text}`));
  if (ending.kind === 'stopped') terminal.err(printable(`The work on issue ${issue} stopped: ${ending.reason}`));
  if (!branch) return;
  const fetch = ['fetch', '--quiet', '--no-tags', '--no-write-fetch-head', host.clone.dir];
  let name = branchName(phase, issue);
  // Git declines if the user has commits of their own on that branch, or has it checked out.
  if ((await checkout.git.run([...fetch, `${branch.head}:refs/heads/${name}`], { allow: [1, 128] })).exitCode !== 0) {
    name = `${name}-${branch.head.slice(0, 7)}`;
    await checkout.git.run([...fetch, `${branch.head}:refs/heads/${name}`]);
  }
  terminal.err(`The work on issue ${issue} is on your local branch ${name}. Nothing was published.`);
}
