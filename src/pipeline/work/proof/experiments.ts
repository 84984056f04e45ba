import { isDeepStrictEqual } from 'node:util';
import type { Baseline } from '../../../core/evidence/baseline.ts';
import { mayRunTests } from '../../../core/evidence/evidence.ts';
import { isAssertionFailure } from '../../../core/evidence/test-cases.ts';
import { memoize } from '../../../core/memoize.ts';
import { canNarrow } from '../../../core/toolchains/runners/runners.ts';
import type { TestCase } from '../../../core/toolchains/runners/test-report.ts';
import type { RepoFiles } from '../../../core/toolchains/toolchain.ts';
import type { Worktree } from '../../../workspace/worktree.ts';
import { isStale } from '../checks/command-runner.ts';
import { judgeAgainst, mayBuild, type Verified, type Verifier, withTexts } from '../checks/verifier.ts';

/** What the tests did on a tree that is only an experiment. */
export interface ExperimentResult {
  /** `unbuilt`: setup or a build failed. `same`: no failure beyond the base's. */
  outcome: 'same' | 'differs' | 'timed-out' | 'unbuilt';
  /** Empty for runners that leave no report. */
  cases: (TestCase & { asserted: boolean })[];
  narrowed: boolean;
  ms: number;
}

export interface ExperimentOptions {
  only?: string[];
  /** When to give up, as a time. */
  deadline?: number;
  /** Run it once more, whatever is remembered. */
  again?: boolean;
}

const SPARE_MS = 30_000;
/** A commit is looked at again when the agent has answered our questions about it and changed nothing. */
const RESULTS = new WeakMap<Verified[], Map<string, Promise<ExperimentResult>>>();

/** Runs the tests on variants of a change, each built in the way that the change itself was. */
export class Experiments {
  /** The checks that run tests, and got far enough to compare with. */
  readonly suites: Verified[];
  private readonly verifier: Verifier;
  private readonly worktree: Worktree;
  private readonly head: string;
  private readonly verified: Verified[];
  private readonly baseline: Baseline;
  /** The tests have been seen to need the checks before them, or to read what setup builds. */
  private readonly needs = { builds: false, setup: false };
  /** By selection of tests, how they do on the change itself without those checks. */
  private readonly controls = new Map<string, Promise<ExperimentResult>>();
  private readonly results: Map<string, Promise<ExperimentResult>>;

  constructor(
    verifier: Verifier,
    worktree: Worktree,
    { head, verified, baseline }: { head: string; verified: Verified[]; baseline: Baseline },
  ) {
    this.verifier = verifier;
    this.worktree = worktree;
    this.head = head;
    this.verified = verified;
    this.baseline = baseline;
    this.results = memoize(RESULTS, verified, () => new Map());
    const usable = verified.filter(
      ({ check, command, report }) =>
        command && (report || (mayRunTests(check.kind) && ['passed', 'already-failing'].includes(check.result))),
    );
    const certain = usable.filter(({ check, report }) => report || check.kind === 'test');
    this.suites = certain.length > 0 ? certain : usable;
  }

  run(tree: string, options: ExperimentOptions = {}): Promise<ExperimentResult> {
    const key = `${tree} ${options.only}${options.again ? ' again' : ''}`;
    return memoize(this.results, key, async () => {
      const result = await this.measure(tree, options);
      if (options.deadline && Date.now() >= options.deadline) this.results.delete(key);
      return result;
    });
  }

  /** Building and setting up are slow and most tests need neither, so only tests that fail without them, or show nothing, pay for them. */
  private async measure(tree: string, options: ExperimentOptions): Promise<ExperimentResult> {
    const { needs } = this;
    const last = this.verified.findLastIndex((one) => this.suites.includes(one));
    const builders = this.verified
      .slice(0, last)
      .filter((one) => one.command && mayBuild(one.command) && !this.suites.includes(one));
    if (builders.length > 0 && !needs.builds) {
      const control = await memoize(this.controls, String(options.only), () => this.attempt(this.head, needs, options));
      needs.builds = control.outcome !== 'same';
      if (tree === this.head && !needs.builds) return control;
    }

    const first = await this.attempt(tree, needs, options);
    const more = {
      builds: needs.builds || builders.some(({ check }) => check.kind !== 'types'),
      setup: needs.setup || isStale(this.worktree, await this.verifier.toolchain(tree)),
    };
    if (first.outcome !== 'same' || tree === this.head || isDeepStrictEqual(more, needs)) return first;
    const second = await this.attempt(tree, more, options);
    if (second.outcome === 'differs') Object.assign(needs, more);
    return second;
  }

  private async attempt(
    variant: string,
    needs: { builds: boolean; setup: boolean },
    { only, deadline = Number.POSITIVE_INFINITY }: ExperimentOptions,
  ): Promise<ExperimentResult> {
    const { verifier, worktree, baseline } = this;
    const { commands } = verifier;
    const started = Date.now();
    const result: ExperimentResult = { outcome: 'same', cases: [], narrowed: false, ms: 0 };
    const end = (outcome = result.outcome): ExperimentResult => ({ ...result, outcome, ms: Date.now() - started });
    const limit = (usualMs: number): number => Math.max(1, Math.min(usualMs * 5 + SPARE_MS, deadline - Date.now()));

    const definitions = Object.assign({}, ...this.suites.map(({ definition }) => definition));
    const tree = await withTexts(commands.agents.host.clone.objects, variant, definitions);
    const setupLimit = limit(commands.agents.host.config.limits.agent_minutes * 12_000);
    if (
      await commands.prepare(worktree, this.head, tree, needs.setup ? 'current' : 'reuse', { timeLimitMs: setupLimit })
    )
      return end('unbuilt');
    const { files } = await verifier.toolchain(tree);
    const checked = new Set((await verifier.toolchain(this.head)).files.paths);
    const suites = this.suitesFor(only);
    const last = this.verified.findLastIndex((one) => suites.includes(one));
    for (const one of this.verified.slice(0, last + 1)) {
      const { command, check } = one;
      const isSuite = suites.includes(one);
      if (!command || !(isSuite || (mayBuild(command) && !this.suites.includes(one)))) continue;
      if (!isSuite && !needs.builds) continue;
      const own = isSuite ? only?.filter((path) => covers(one, path, files)) : undefined;
      // Tests that are compiled first would run from their sources, which is not how the change was checked.
      const compiled = one.report?.tests.some(({ file }) => file && !checked.has(file));
      const { run, report, narrowed } = await commands.check(worktree, command, files, {
        only: compiled ? undefined : own?.length ? own : only,
        timeLimitMs: limit(check.ms),
      });
      const differs =
        run.ended !== 'passed' && (check.result === 'passed' ? true : judgeAgainst(run, baseline).result === 'failed');
      // A test for code that is not there yet fails a type check, and may still run.
      if (!isSuite && differs && command.kind !== 'types') return end('unbuilt');
      if (!isSuite) continue;
      if (run.ended === 'timed-out') return end('timed-out');
      // A build inside the test command has failed, so the runner never started.
      if (differs && one.report && !report) return end('unbuilt');
      if (differs) result.outcome = 'differs';
      result.narrowed ||= narrowed;
      for (const test of report?.tests ?? [])
        result.cases.push({ ...test, asserted: isAssertionFailure(test, report?.runner ?? '') });
    }
    return end();
  }

  /** In a repository of several projects, those that hold the files. */
  private suitesFor(only: string[] | undefined): Verified[] {
    const holds = ({ command }: Verified): boolean =>
      !command?.project || !only || only.some((path) => path.startsWith(`${command.project}/`));
    const suites = this.suites.filter(holds);
    const reported = suites.filter(({ report }) => report?.tests.some(({ file }) => file && only?.includes(file)));
    const allReported = only?.every((path) =>
      reported.some(({ report }) => report?.tests.some(({ file }) => file === path)),
    );
    return allReported ? reported : suites.length > 0 ? suites : this.suites;
  }
}

function covers({ command }: Verified, path: string, files: RepoFiles): boolean {
  return (
    command !== undefined &&
    (!command.project || path.startsWith(`${command.project}/`)) &&
    canNarrow(command, files, [path])
  );
}
