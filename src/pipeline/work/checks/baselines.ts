import { type Baseline, blockerOf, describeRun, isGreen } from '../../../core/evidence/baseline.ts';
import { namesItsFailures, steadyRun } from '../../../core/evidence/check-run.ts';
import { testHash } from '../../../core/evidence/test-cases.ts';
import { keyOf } from '../../../core/issue/marker.ts';
import { memoize } from '../../../core/memoize.ts';
import { DAY_MS } from '../../../core/text/duration.ts';
import { compareText } from '../../../core/text/text.ts';
import { readRecords } from '../../read/records.ts';
import type { CommandRunner } from './command-runner.ts';

/** More would weigh on every read of the record. Such a baseline is measured again by the next worker. */
const MAX_STORED_CHARS = 200_000;

/** Measures baselines, or finds them in the records of the last day. */
export class Baselines {
  /** The latest one that this worker measured and that later workers may rely on. */
  worthKeeping: Baseline | null = null;
  private readonly commands: CommandRunner;
  private readonly trustsRecords: boolean;
  private readonly known = new Map<string, Promise<Baseline>>();

  /** After a retry, a stored baseline that is not green is measured again: a person may have mended the machine. */
  constructor(commands: CommandRunner, { retried }: { retried: boolean }) {
    this.commands = commands;
    this.trustsRecords = !retried;
  }

  /** Task files come and go on the base branch, and count only if `exact`. */
  async of(commit: string, { exact = false } = {}): Promise<Baseline> {
    const { env, sandbox, config } = this.commands.agents.host;
    const { codeKey, setup, checks } = await this.commands.toolchains.of(commit);
    const machine = [
      process.platform,
      process.arch,
      env.PATH,
      Object.keys(env).sort(),
      sandbox !== null,
      config.network,
    ];
    const key = keyOf([exact ? commit : codeKey, setup, checks, machine]);
    return memoize(this.known, key, async () => (await this.stored(key)) ?? this.measure(commit, key));
  }

  async measure(commit: string, key = ''): Promise<Baseline> {
    const { commands } = this;
    const { agents } = commands;
    const { setup, checks, files } = await commands.toolchains.of(commit);
    const baseline: Baseline = { key, at: new Date().toISOString(), setup: null, checks: [], tests: '' };
    if (setup.length + checks.length === 0) return baseline;
    agents.note('Running the checks on the base branch');
    const tests: string[] = [];
    await agents.withWorktree(async (worktree) => {
      baseline.setup = await commands.prepare(worktree, commit, commit, 'fresh');
      for (const command of baseline.setup ? [] : checks) {
        const { run: first, report } = await commands.check(worktree, command, files);
        const run =
          report && namesItsFailures(first)
            ? steadyRun(first, (await commands.check(worktree, command, files)).run)
            : first;
        agents.note(`On the base branch, ${describeRun(run)}`);
        baseline.checks.push(run);
        for (const test of report?.tests ?? []) tests.push(testHash(test));
        // We are about to stop, and each further check could take as long.
        if (run.ended === 'timed-out' && this.trustsRecords) break;
      }
    });
    baseline.tests = tests.join(' ');
    if (!blockerOf(baseline) && JSON.stringify(baseline).length <= MAX_STORED_CHARS) this.worthKeeping = baseline;
    return baseline;
  }

  private async stored(key: string): Promise<Baseline | undefined> {
    const { recent } = await readRecords(this.commands.agents.host.clone, []);
    return recent
      .flatMap(({ baseline }) =>
        baseline?.key === key && Date.now() - Date.parse(baseline.at) < DAY_MS ? [baseline] : [],
      )
      .toSorted((a, b) => compareText(b.at, a.at))
      .find((baseline) => this.trustsRecords || isGreen(baseline));
  }
}
