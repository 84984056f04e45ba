import { setTimeout as sleep } from 'node:timers/promises';
import type { BetaMessage, BetaUsage } from '@anthropic-ai/sdk/resources/beta/messages/messages';
import { backoffMs } from '../../core/backoff.ts';
import { effortFor, type ModelTraits, traitsOf } from '../../core/config/models.ts';
import { type Price, priceCall, type Tokens } from '../../core/config/prices.ts';
import type { AgentJob } from '../agent.ts';
import { firstRequestRefused, MAX_WAIT_MS, unavailable } from '../diagnosis.ts';
import { estimateCall, tokensIn } from '../estimate.ts';
import type { Connection } from './client.ts';
import { diagnose } from './diagnosis.ts';
import { type Feature, featuresFor, outputLimit, withoutRefused } from './features.ts';
import type { Request } from './request.ts';

export interface RetryPolicy {
  /** How often one call is tried. */
  attempts: number;
  /** The first wait. Each one after it is twice as long. */
  firstWaitMs: number;
  /** How long the provider may send nothing at all, not even a ping. */
  stallMs: number;
}

interface ModelOptions {
  model: string;
  effort?: string;
  prices: Record<string, Price>;
  retries?: Partial<RetryPolicy>;
}

/** Bedrock, and many a gateway, sends nothing at all while the model thinks. A whole reply can take this long. */
const DEFAULT_RETRIES: RetryPolicy = { attempts: 8, firstWaitMs: 500, stallMs: 20 * 60_000 };
/** Anthropic's own API sends pings, so there silence is soon a fault. */
const WITH_PINGS = { host: 'api.anthropic.com', stallMs: 180_000 };
/** A host that has never answered is more likely mistyped than down. */
const FIRST_CONTACT_ATTEMPTS = 3;
const CHARS_PER_TOKEN = 3;

/** One run's calls to the model: streamed, priced, and tried again while that may help. */
export class Model {
  readonly traits: ModelTraits;
  readonly maxTokens: number;
  /** By `performance.now()`. */
  readonly deadline: number;
  readonly #connection: Connection;
  readonly #options: ModelOptions;
  readonly #retries: RetryPolicy;
  readonly #job: AgentJob;
  #features: Feature[];
  #reached = false;
  #replies = 0;

  constructor(connection: Connection, options: ModelOptions, job: AgentJob) {
    const effort = effortFor(options.model, options.effort, job.attempt);
    const briefTokens = Math.ceil((job.prompt.length + (job.instructions?.length ?? 0)) / CHARS_PER_TOKEN);
    const { stallMs } = connection.host === WITH_PINGS.host ? WITH_PINGS : DEFAULT_RETRIES;
    this.traits = traitsOf(options.model);
    this.maxTokens = outputLimit(this.traits, effort);
    this.deadline = performance.now() + job.timeLimitMs;
    this.#connection = connection;
    this.#options = options;
    this.#retries = { ...DEFAULT_RETRIES, stallMs, ...options.retries };
    this.#job = job;
    this.#features = featuresFor(this.traits, { effort, briefTokens, cloud: 'cloud' in options });
  }

  /** `dropImages` takes the new images out of the request, if it has any. Throws a Fault when no answer can be had. */
  async ask(request: () => Request, dropImages: () => boolean): Promise<BetaMessage | 'context-full'> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.#call(request());
      } catch (error) {
        this.#job.signal.throwIfAborted();
        const diagnosis = diagnose(error, this.#connection, this.#options.model);
        if (diagnosis.kind === 'context-full') return 'context-full';
        if (diagnosis.kind === 'bad-request') {
          if (this.#dropFeatures(diagnosis.said) || (/image/i.test(diagnosis.said) && dropImages())) continue;
          if (this.#replies === 0) throw firstRequestRefused(diagnosis.fault);
        }
        if ('fault' in diagnosis) throw diagnosis.fault;
        this.#reached ||= diagnosis.kind === 'passing';
        if (!this.#reached && attempt >= FIRST_CONTACT_ATTEMPTS) {
          throw unavailable(diagnosis.reason, 'Check the network and the base URL.');
        }
        await this.#wait(attempt, diagnosis.reason, diagnosis.retryAfterMs);
      }
    }
  }

  #dropFeatures(error: string): boolean {
    const before = this.#features.length;
    this.#features = withoutRefused(this.#features, error);
    return this.#features.length < before;
  }

  async #call(request: Request): Promise<BetaMessage> {
    this.#job.signal.throwIfAborted();
    const { stallMs } = this.#retries;
    const started = performance.now();
    const betas = this.#features.flatMap(({ beta }) => beta ?? []);
    const stream = this.#connection.messages.stream(
      {
        ...request,
        ...Object.assign({}, ...this.#features.map(({ params }) => params)),
        ...(betas.length > 0 && { betas }),
        model: this.#options.model,
        max_tokens: this.maxTokens,
      },
      { signal: this.#job.signal, timeout: stallMs, streamIdleTimeout: stallMs, headers: this.#connection.headers },
    );
    let usage: BetaUsage | undefined;
    let uncounted: BetaMessage['content'] = [];
    stream.on('streamEvent', ({ type }, soFar) => {
      this.#reached = true;
      usage = soFar.usage;
      // The output is counted only at its end.
      uncounted = type.startsWith('content_block') ? soFar.content : [];
    });
    try {
      const reply = await stream.finalMessage();
      this.#replies++;
      // Each further request would pay for another try.
      if (reply.content.some((block) => block.type === 'compaction' && !block.content)) this.#dropFeatures('compact');
      return reply;
    } catch (error) {
      // With no word from the model, only a call that was ended, or waited long, can have been billed.
      const gaveUp = this.#job.signal.aborted || performance.now() - started > stallMs / 2;
      const input = !usage && gaveUp && !Object(error).status ? tokensIn(JSON.stringify(request)) : 0;
      const output = uncounted.length > 0 ? tokensIn(JSON.stringify(uncounted)) : 0;
      const { model, prices } = this.#options;
      if (input + output > 0)
        this.#job.onEvent({ kind: 'spend', spend: estimateCall(model, { input, output }, prices) });
      throw error;
    } finally {
      // An answer that broke off is billed too.
      if (usage) this.#charge(usage);
    }
  }

  #charge(usage: BetaUsage): void {
    const { model, prices } = this.#options;
    const iterations = usage.iterations ?? [];
    // The totals leave out compaction, and a model that was replaced. That one is free if it wrote nothing.
    const parts = iterations.some(({ type }) => type === 'fallback_message')
      ? iterations.filter((part) => part.type !== 'message' || part.output_tokens > 0)
      : [usage, ...iterations.filter(({ type }) => type === 'compaction')];
    for (const part of parts) {
      const served = ('type' in part && part.type === 'fallback_message' && part.model) || model;
      this.#job.onEvent({ kind: 'spend', spend: priceCall(served, tokensOf(part), prices) });
    }
  }

  async #wait(attempt: number, reason: string, retryAfterMs: number | undefined): Promise<void> {
    const { attempts, firstWaitMs } = this.#retries;
    if (attempt >= attempts) throw unavailable(reason, `We tried ${attempt} times. Try again later.`);
    // The jitter keeps parallel tasks from coming back together.
    const ms = Math.round(retryAfterMs ?? backoffMs(attempt, firstWaitMs) * (1 - Math.random() / 4));
    // An outage that eats the time limit is still an outage, and must not cost the task an attempt.
    if (ms > MAX_WAIT_MS || performance.now() + ms > this.deadline) {
      throw unavailable(reason, `Try again in ${Math.ceil(ms / 1000)} seconds or later.`);
    }
    this.#job.onEvent({ kind: 'waiting', reason, ms });
    await sleep(ms, undefined, { signal: this.#job.signal });
  }
}

type Counts = Pick<BetaUsage, 'input_tokens' | 'output_tokens' | `cache_${'read' | 'creation'}_input_tokens`>;

/** Gateways leave out counts that the API itself always sends. */
export function tokensOf(usage: Partial<Counts>): Tokens {
  return {
    input: usage.input_tokens ?? 0,
    cacheRead: usage.cache_read_input_tokens ?? 0,
    cacheWrite: usage.cache_creation_input_tokens ?? 0,
    output: usage.output_tokens ?? 0,
  };
}
