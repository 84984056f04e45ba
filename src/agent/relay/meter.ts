import * as z from 'zod';
import type { Tokens } from '../../core/config/prices.ts';
import { type ErrorAnswer, statusOfType } from '../diagnosis.ts';
import { tokensIn } from '../estimate.ts';
import { JsonLines } from '../json-lines.ts';

const CLOSING_EVENTS = 2;

const count = z.number().nonnegative().optional().catch(undefined);
const cached = z.object({ cached_tokens: count, cache_write_tokens: count }).optional().catch(undefined);

/** Anthropic's fields, those of OpenAI's two APIs, and Google's. */
const usageSchema = z.object({
  input_tokens: count,
  output_tokens: count,
  cache_read_input_tokens: count,
  cache_creation_input_tokens: count,
  prompt_tokens: count,
  completion_tokens: count,
  input_tokens_details: cached,
  prompt_tokens_details: cached,
  promptTokenCount: count,
  candidatesTokenCount: count,
  thoughtsTokenCount: count,
  cachedContentTokenCount: count,
});

const word = z.string().optional().catch(undefined);
const errorSchema = z.object({
  message: word,
  type: word,
  code: word,
  details: z.object({ error_code: word }).optional().catch(undefined),
});

const part = z.object({
  usage: usageSchema.optional().catch(undefined),
  error: errorSchema.optional().catch(undefined),
});
const eventSchema = part.extend({
  message: part.optional().catch(undefined),
  response: part.optional().catch(undefined),
  usageMetadata: part.shape.usage,
  delta: z.object({ stop_reason: word }).optional().catch(undefined),
});

/** Reads what a call used, and whether it failed halfway, from its answer as that goes by. */
export class UsageReader {
  error: ErrorAnswer | undefined;
  /** The model declined to answer. */
  refused = false;
  #usage: z.infer<typeof usageSchema> | undefined;
  #eventsSinceUsage = 0;
  #whole: string | null;
  readonly #decoder = new TextDecoder();
  readonly #lines = new JsonLines((event) => this.#read(event), 'data:');

  constructor(streamed: boolean) {
    this.#whole = streamed ? null : '';
  }

  add(chunk: Uint8Array): void {
    const text = this.#decoder.decode(chunk, { stream: true });
    if (this.#whole === null) this.#lines.add(text);
    else this.#whole += text;
  }

  /** Null if the answer did not say. */
  finish(): Tokens | null {
    this.#lines.add(this.#whole === null ? '\n' : `data:${this.#whole.replaceAll('\n', ' ')}\n`);
    const usage = this.#usage;
    if (!usage) return null;
    // All but Anthropic count cached tokens as part of the input.
    const details = usage.input_tokens_details ?? usage.prompt_tokens_details;
    const within = details?.cached_tokens ?? usage.cachedContentTokenCount ?? 0;
    const written = details?.cache_write_tokens ?? 0;
    const google = (usage.candidatesTokenCount ?? 0) + (usage.thoughtsTokenCount ?? 0);
    return {
      input: Math.max(0, (usage.input_tokens ?? usage.prompt_tokens ?? usage.promptTokenCount ?? 0) - within - written),
      cacheRead: usage.cache_read_input_tokens ?? within,
      cacheWrite: usage.cache_creation_input_tokens ?? written,
      output: usage.output_tokens ?? usage.completion_tokens ?? google,
    };
  }

  /** The output since the last word on usage, at a token for each event. A whole answer ends with an event or two more. */
  unreportedOutput(): number {
    if (this.#whole !== null) return this.#usage ? 0 : tokensIn(this.#whole);
    return this.#eventsSinceUsage > CLOSING_EVENTS ? this.#eventsSinceUsage : 0;
  }

  #read(value: unknown): void {
    const event = eventSchema.safeParse(value).data;
    const usage = event?.usage ?? event?.message?.usage ?? event?.response?.usage ?? event?.usageMetadata;
    // A later event repeats only the counts that have changed.
    const given = Object.entries(usage ?? {}).filter(([, number]) => number !== undefined);
    if (given.length > 0) this.#usage = { ...this.#usage, ...Object.fromEntries(given) };
    this.#eventsSinceUsage = given.length > 0 ? 0 : this.#eventsSinceUsage + 1;
    this.refused ||= event?.delta?.stop_reason === 'refusal';
    const error = event?.error ?? event?.response?.error;
    if (error) this.error = toAnswer(statusOfType(error.type ?? error.code), error, 'no reason given');
  }
}

export function errorAnswer(status: number, body: string): ErrorAnswer {
  try {
    return toAnswer(status, eventSchema.parse(JSON.parse(body)).error, body);
  } catch {
    return { status, message: body };
  }
}

function toAnswer(status: number, error: z.infer<typeof errorSchema> | undefined, fallback: string): ErrorAnswer {
  return { status, message: error?.message ?? fallback, code: error?.details?.error_code ?? error?.code };
}
