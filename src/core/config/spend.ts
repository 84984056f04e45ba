import * as z from 'zod';

export const spendSchema = z.object({
  /** The cost of the calls whose price is known. */
  usd: z.number().nonnegative(),
  /** Some calls had no known price, so `usd` is only a lower bound. */
  unpriced: z.boolean(),
  /** Cached and uncached together. */
  inputTokens: z.number().nonnegative(),
  outputTokens: z.number().nonnegative(),
  /** What budgets count for the calls with no known price or no known usage. It is never shown as a cost. */
  standInUsd: z.number().nonnegative().optional(),
});
export type Spend = z.infer<typeof spendSchema>;

export const NO_SPEND: Spend = { usd: 0, unpriced: false, inputTokens: 0, outputTokens: 0 };

/** Counted for an agent that was killed before it reported any cost. */
export const ESTIMATE_USD = 0.5;

/** For calls whose usage nobody has told us. */
export function estimatedSpend(usd: number): Spend {
  return { ...NO_SPEND, unpriced: true, standInUsd: usd };
}

export function isEstimate({ standInUsd, inputTokens, outputTokens }: Spend): boolean {
  return standInUsd !== undefined && inputTokens + outputTokens === 0;
}

export function sumSpend(parts: Spend[]): Spend {
  return parts.reduce(
    (sum, part) => ({
      usd: sum.usd + part.usd,
      unpriced: sum.unpriced || part.unpriced,
      inputTokens: sum.inputTokens + part.inputTokens,
      outputTokens: sum.outputTokens + part.outputTokens,
      ...((sum.standInUsd || part.standInUsd) && { standInUsd: (sum.standInUsd ?? 0) + (part.standInUsd ?? 0) }),
    }),
    NO_SPEND,
  );
}

/** What counts against a budget. */
export function budgetUsd({ usd, standInUsd = 0 }: Spend): number {
  return usd + standInUsd;
}

export function formatCost({ usd, unpriced }: Spend): string {
  const amount = usd > 0 && usd < 0.005 ? 'under $0.01' : `$${usd.toFixed(2)}`;
  if (!unpriced) return amount;
  return usd === 0 ? 'cost unknown' : `${amount} plus calls of unknown cost`;
}

/** The same calls, at a cost that we have learned in another way. */
export function withCost({ inputTokens, outputTokens }: Spend, usd: number): Spend {
  return { usd, unpriced: false, inputTokens, outputTokens };
}

/** For JSON. Null when money was spent but none of it has a known price. */
export function knownCost({ usd, unpriced }: Spend): number | null {
  return unpriced && usd === 0 ? null : Number(usd.toFixed(6));
}
