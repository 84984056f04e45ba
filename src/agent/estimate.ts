/** What the budgets count for a model call whose answer did not say what it used, as when it was cut off. */
import { type Price, priceCall } from '../core/config/prices.ts';
import { budgetUsd, estimatedSpend, type Spend } from '../core/config/spend.ts';

const CHARS_PER_TOKEN = 4;

export interface Unreported {
  input: number;
  output: number;
}

/** Images and signatures are long runs of base64, which cost far less than their length. */
export function tokensIn(text: string): number {
  return Math.ceil(text.replace(/[\w+/=]+/g, (run) => (run.length > 1000 ? '' : run)).length / CHARS_PER_TOKEN);
}

export function estimateCall(model: string, tokens: Unreported, prices: Record<string, Price>): Spend {
  return estimatedSpend(budgetUsd(priceCall(model, { ...tokens, cacheRead: 0, cacheWrite: 0 }, prices)));
}
