/**
 * Repeats a request after a server error, and waits out rate limits. Octokit's plugins for this miss several of
 * GitHub's ways to name a limit, and their queues hold up every request by some 15 ms.
 */

import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import { backoffMs } from '../../core/backoff.ts';

export const maxRetries = 3;

export interface RetryOptions {
  /** After a server error. A rate limit is waited out in any case: nothing happened then. */
  retries: number;
  /** The unit of the waits between retries, which are 2, 4 and 8 of these. */
  retryMs: number;
  /** A rate limit that lasts longer is reported instead of waited out. */
  longestWaitMs: number;
  onWait?(reason: string, ms: number): void;
}

interface Answer {
  status: number;
  headers: Record<string, string | number | undefined>;
  data?: unknown;
}

const SECONDARY_LIMIT_SECONDS = 60;
const graphqlErrors = z.object({
  errors: z.array(z.object({ type: z.string().optional(), message: z.string().catch('') })),
});

/** Shaped like Octokit's own errors. Status 500 with no response means that no answer came. */
class Refusal extends Error {
  readonly status: number;
  readonly response: Answer | undefined;

  constructor(message: string, status: number, headers: Answer['headers']) {
    super(message);
    this.status = status;
    this.response = { status, headers, data: { message } };
  }
}

export async function withRetries<T extends Answer>(send: () => Promise<T>, options: RetryOptions): Promise<T> {
  for (let [retries, waits] = [0, 0]; ; ) {
    try {
      return unlessRefused(await send());
    } catch (thrown) {
      const error = thrown as Refusal;
      const limit = rateLimitOf(error);
      if (limit) {
        if (++waits > maxRetries || limit.ms > options.longestWaitMs) throw limit.error;
        options.onWait?.(limit.reason, limit.ms);
        await sleep(limit.ms);
      } else {
        if (!(error.status >= 500) || ++retries > options.retries) throw error;
        await sleep(backoffMs(retries, 2 * options.retryMs));
      }
    }
  }
}

/** GraphQL says both with the status 200. */
function unlessRefused<T extends Answer>(answer: T): T {
  const errors = graphqlErrors.safeParse(answer.data).data?.errors ?? [];
  if (errors.some(({ type }) => type?.startsWith('RATE_LIMIT'))) {
    const spent = answer.headers['x-ratelimit-reset'] !== undefined && { 'x-ratelimit-remaining': '0' };
    throw new Refusal('API rate limit exceeded', 429, { ...answer.headers, ...spent });
  }
  const failure = errors.find(({ message }) => message.includes('Something went wrong while executing your query'));
  if (failure) throw new Refusal(failure.message, 500, answer.headers);
  return answer;
}

function rateLimitOf({ status, message, response }: Refusal): { reason: string; ms: number; error: Refusal } | null {
  if (!response || (status !== 403 && status !== 429)) return null;
  const { headers } = response;
  const isSecondary = /\bsecondary rate\b/i.test(message);
  const reset = Number(headers['x-ratelimit-reset']);
  const isHourly = !isSecondary && headers['x-ratelimit-remaining'] === '0' && reset > 0;
  if (!isHourly && !isSecondary && status !== 429) return null;
  // A second more, to ask after the reset and not at it.
  const seconds = isHourly
    ? Math.max(Math.ceil(reset - Date.now() / 1000) + 1, 0)
    : Number(headers['retry-after']) || SECONDARY_LIMIT_SECONDS;
  const reason = `GitHub's ${isHourly ? 'hourly' : 'secondary'} rate limit`;
  return { reason, ms: seconds * 1000, error: new Refusal(`${reason} is used up`, status, headers) };
}
