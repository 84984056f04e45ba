/**
 * Money that was spent on this machine and is in no issue's record yet: by a command that publishes nothing, or by a
 * run that was killed. It counts against the budgets here at once, and the next run that publishes moves it into the
 * records, where it counts for every host.
 */
import { randomUUID } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { budgetUsd, formatCost, NO_SPEND, type Spend, spendSchema, sumSpend } from '../core/config/spend.ts';
import { Failure, hasCode, messageOf } from '../core/errors.ts';
import type { Facts } from '../core/lifecycle/facts.ts';
import { type WorkResult, withWorker } from '../core/lifecycle/result.ts';
import { parseVersioned } from '../core/text/versioned.ts';
import type { WorkContext, WriteContext } from '../pipeline/host.ts';
import { recordSpend } from '../pipeline/publish/record.ts';
import { type MeterReading, spendBeyond, spendMeter, withEstimate } from '../pipeline/spend-meter.ts';
import { type Checkout, makeStateDir } from '../workspace/checkout.ts';
import { replaceFile } from '../workspace/files.ts';
import { isAlive, processMark } from '../workspace/process-mark.ts';
import { namesIn } from './runs/reader.ts';

const entrySchema = z.object({
  version: z.literal(1),
  id: z.string(),
  issue: z.number(),
  at: z.iso.datetime(),
  /** The process that is still spending. Null once it has finished. */
  process: z.string().nullable(),
  spend: spendSchema,
  /** For the agents that were running when this was written. */
  estimateUsd: z.number().nonnegative(),
});
type Entry = z.infer<typeof entrySchema>;

export interface Meter {
  /** The same context, whose agents' spend is written down as it happens. */
  around(context: WorkContext): WorkContext;
  /** This much has been handed to the publisher, and so leaves the ledger. */
  handedOver(worker: WorkResult['worker']): void;
}

export class SpendLedger {
  private readonly checkout: Checkout;
  private readonly folder: string;
  private readonly warn: (text: string) => void;
  private warned = false;

  /** `forge` names the forge, since its issue 1 is not another's. */
  constructor(checkout: Checkout, forge: string, warn: (text: string) => void) {
    this.warn = warn;
    this.checkout = checkout;
    this.folder = join(checkout.stateDir, 'spend', forge);
  }

  /** Runs `action`. What its metered agents spend stays in the ledger however it ends, unless it was handed over. */
  async metering<T>(issue: number, action: (meter: Meter) => Promise<T>): Promise<T> {
    const id = randomUUID();
    const handed = new Map<string, Spend>();
    let reading: MeterReading = { spend: NO_SPEND, estimateUsd: 0 };

    const save = (process: string | null): void => {
      const spend = spendBeyond(reading.spend, sumSpend([...handed.values()]));
      this.store({ version: 1, id, issue, at: new Date().toISOString(), process, ...reading, spend });
    };
    const mark = processMark();
    const around = spendMeter((latest) => {
      reading = latest;
      save(mark);
    });

    try {
      return await action({
        around,
        handedOver(worker) {
          handed.set(worker.id, worker.spend);
          save(mark);
        },
      });
    } finally {
      save(null);
    }
  }

  /** Dollars in the ledger that were spent on the UTC day of `now`. */
  spentToday(now: string): number {
    return spentOnDay(this.finished(), now);
  }

  /** These facts as they will be once the ledger is in the records. Not for publishing. */
  addTo(facts: Facts): Facts {
    const entries = this.finished();
    const own = entries.filter(({ issue }) => issue === facts.issue.number);
    const record = own.reduce((sum, entry) => withWorker(sum, asWorker(entry), null), facts.record);
    return { ...facts, record, spentToday: facts.spentToday + spentOnDay(entries, facts.now) };
  }

  /** An entry that cannot be pushed stays for the next run. */
  async moveToRecords(host: WriteContext): Promise<void> {
    for (const entry of this.finished()) {
      const worker = asWorker(entry);
      try {
        await recordSpend(host, entry.issue, worker);
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        this.warn(`An earlier run's spend (${formatCost(worker.spend)}) is not in the record yet. ${error.message}`);
        continue;
      }
      this.remove(entry.id);
      if (entry.estimateUsd === 0) continue;
      const [known, estimate] = [entry.spend.usd, entry.estimateUsd].map((usd) => `$${usd.toFixed(2)}`);
      this.warn(
        `A run on issue ${entry.issue} was killed. Its ${known}, and an estimate of ${estimate} for calls under way, count against the budget.`,
      );
    }
  }

  /** The entries of runs that have ended or were killed. */
  private finished(): Entry[] {
    const paths = namesIn(this.folder).flatMap((name) => (name.endsWith('.json') ? [join(this.folder, name)] : []));
    return paths.flatMap(readEntry).filter(({ process }) => process === null || !isAlive(process));
  }

  /** A ledger that cannot be written stops no work. */
  private store(entry: Entry): void {
    const { inputTokens, outputTokens } = entry.spend;
    try {
      if (budgetUsd(entry.spend) + inputTokens + outputTokens + entry.estimateUsd === 0) this.remove(entry.id);
      else {
        makeStateDir(this.checkout);
        replaceFile(this.path(entry.id), JSON.stringify(entry));
      }
    } catch (error) {
      if (!this.warned) this.warn(`Cannot write to ${this.folder}, so some spend may not count: ${messageOf(error)}`);
      this.warned = true;
    }
  }

  private remove(id: string): void {
    rmSync(this.path(id), { force: true });
  }

  private path(id: string): string {
    return join(this.folder, `${id}.json`);
  }
}

function readEntry(path: string): Entry[] {
  let text: string;
  try {
    text = readFileSync(path, 'utf8');
  } catch (error) {
    // Another run has just moved it.
    if (hasCode(error, 'ENOENT')) return [];
    throw error;
  }
  return [parseVersioned(entrySchema, () => JSON.parse(text), path)];
}

/** With no duration, so that it is never taken for a worker that has superseded an unpublished result. */
function asWorker({ id, at, spend, estimateUsd }: Entry): WorkResult['worker'] {
  return { id, startedAt: at, ms: 0, spend: withEstimate({ spend, estimateUsd }) };
}

function spentOnDay(entries: Entry[], now: string): number {
  const today = entries.filter(({ at }) => at.slice(0, 10) === now.slice(0, 10));
  return budgetUsd(sumSpend(today.map((entry) => asWorker(entry).spend)));
}
