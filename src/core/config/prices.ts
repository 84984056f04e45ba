import { withCommas } from '../text/text.ts';
import type { Spend } from './spend.ts';

/** USD per million tokens, as the config gives it. */
export interface Price {
  input: number;
  output: number;
}

export interface Tokens {
  /** Neither read from the cache nor written to it. */
  input: number;
  cacheRead: number;
  /** To the five-minute cache, the only one that we ask for. */
  cacheWrite: number;
  output: number;
}

interface Rates extends Price {
  cacheRead: number;
  /** What a whole call costs once its prompt has more tokens than `above`. */
  long?: Rates & { above: number };
}

const CACHE_WRITE_FACTOR = 1.25;
const REGIONAL_FACTOR = 1.1;
const USUAL_CACHE_READ_FACTOR = 0.1;

/** Anthropic's list prices: https://platform.claude.com/docs/en/about-claude/pricing */
const PUBLISHED = new Map<string, Rates>([
  ['claude-fable-5-2', { input: 8, output: 40, cacheRead: 0.2 }],
  ['claude-fable-5-1', { input: 10, output: 50, cacheRead: 0.25 }],
  ['claude-fable-5', { input: 10, output: 50, cacheRead: 1 }],
  ['claude-mythos-5-1', { input: 10, output: 50, cacheRead: 0.25 }],
  ['claude-mythos-5', { input: 10, output: 50, cacheRead: 1 }],
  ['claude-opus-5-5', { input: 4, output: 20, cacheRead: 0.2 }],
  ['claude-opus-5', { input: 5, output: 25, cacheRead: 0.5 }],
  ['claude-opus-4-8', { input: 5, output: 25, cacheRead: 0.5 }],
  ['claude-opus-4-7', { input: 5, output: 25, cacheRead: 0.5 }],
  ['claude-opus-4-6', { input: 5, output: 25, cacheRead: 0.5 }],
  ['claude-opus-4-5', { input: 5, output: 25, cacheRead: 0.5 }],
  ['claude-sonnet-5-5', { input: 2, output: 10, cacheRead: 0.1 }],
  ['claude-sonnet-5', { input: 2, output: 10, cacheRead: 0.2 }],
  ['claude-sonnet-4-6', { input: 3, output: 15, cacheRead: 0.3 }],
  ['claude-sonnet-4-5', { input: 3, output: 15, cacheRead: 0.3 }],
  [
    'claude-haiku-5-5',
    { input: 0.1, output: 0.5, cacheRead: 0.01, long: { above: 100_000, input: 0.5, output: 2.5, cacheRead: 0.05 } },
  ],
  ['claude-haiku-4-5', { input: 1, output: 5, cacheRead: 0.1 }],
]);

/** What budgets count for a model with no known price. A budget is then, in effect, a limit on tokens. */
export const STAND_IN_RATES: Rates = { input: 5, output: 25, cacheRead: 0.5 };

/** What one call cost. `configured` wins over the published prices; a model in neither is unpriced. */
export function priceCall(model: string, tokens: Tokens, configured: Record<string, Price>): Spend {
  const inputTokens = tokens.input + tokens.cacheRead + tokens.cacheWrite;
  const counts = { inputTokens, outputTokens: tokens.output };
  const known = ratesOf(model, configured);
  if (!known) return { usd: 0, unpriced: true, ...counts, standInUsd: costAt(STAND_IN_RATES, tokens) };
  const rates = known.long && inputTokens > known.long.above ? known.long : known;
  return { usd: costAt(rates, tokens), unpriced: false, ...counts };
}

function costAt(rates: Rates, tokens: Tokens): number {
  const millionths =
    (tokens.input + tokens.cacheWrite * CACHE_WRITE_FACTOR) * rates.input +
    tokens.cacheRead * rates.cacheRead +
    tokens.output * rates.output;
  return millionths / 1_000_000;
}

/** For people whose model has no known price. */
export function standInNotice(model: string, usdPerIssue: number): string {
  const [input, output] = [STAND_IN_RATES.input, STAND_IN_RATES.output].map((rate) =>
    withCommas(Math.round((usdPerIssue / rate) * 1_000_000)),
  );
  return (
    `${model} has no known price, so the budgets limit its tokens: ${input} of input or ${output} of output for ` +
    'an issue, where cached input counts a tenth. Give it a price under "prices" in the config.'
  );
}

export function isPriced(model: string, configured: Record<string, Price>): boolean {
  return ratesOf(model, configured) !== undefined;
}

function ratesOf(model: string, configured: Record<string, Price>): Rates | undefined {
  // Only a date is dropped: by its prefix alone, a new model would get the price of an older one.
  const family = model.replace(/[-@]\d{8}$/, '');
  const published = PUBLISHED.get(family) ?? onBedrock(model);
  const own = new Map(Object.entries(configured));
  const price = own.get(model) ?? own.get(family);
  if (!price) return published;
  const readFactor = published ? published.cacheRead / published.input : USUAL_CACHE_READ_FACTOR;
  return { ...price, cacheRead: price.input * readFactor };
}

/** Bedrock's global endpoints charge the list price, and all others a tenth more. */
function onBedrock(model: string): Rates | undefined {
  const [, scope, family = ''] = /^(?:([a-z-]+)\.)?anthropic\.(.+?)(?:-\d{8})?(?:-v\d+(?::\d+)?)?$/.exec(model) ?? [];
  const rates = PUBLISHED.get(family);
  return rates && scaled(rates, scope === 'global' ? 1 : REGIONAL_FACTOR);
}

function scaled<Given extends Rates>(rates: Given, factor: number): Given {
  const { input, output, cacheRead, long } = rates;
  return {
    ...rates,
    input: input * factor,
    output: output * factor,
    cacheRead: cacheRead * factor,
    long: long && scaled(long, factor),
  };
}
