import { isPriced, type Price, priceCall } from '../../core/config/prices.ts';
import { type Spend, withCost } from '../../core/config/spend.ts';
import { Excerpt, excerpt } from '../../core/text/truncate.ts';
import type { AgentJob } from '../agent.ts';
import { diagnoseAnswer, unavailable } from '../diagnosis.ts';
import { Fault } from '../faults.ts';
import type { Launch, ParsedEvent } from './adapter.ts';

const MAX_TOOL_OUTPUT_CHARS = 30_000;

interface Accounting {
  model: string;
  prices: Record<string, Price>;
  /** Whose usage figures to count. The relay sees every call, but a program may know a price that we do not. */
  counter: 'relay' | 'program';
}

/** Passes on what an agent program does, and remembers how it ended. */
export class Transcript {
  readonly stderr = new Excerpt(8000);
  /** Whether it got as far as the model. */
  started = false;
  lastText = '';
  /** Its tool calls. */
  readonly steps: string[] = [];
  /** Whether one of them has run to its end. */
  hasProgress = false;
  /** Null once the program has said that it has finished; empty while it has said nothing. */
  error: string | null = '';
  readonly #job: AgentJob;
  readonly #accounting: Accounting;
  readonly #relayed: Spend[] = [];
  readonly #told: Spend[] = [];

  constructor(job: AgentJob, accounting: Accounting) {
    this.#job = job;
    this.#accounting = accounting;
  }

  metered(spend: Spend): void {
    this.started = true;
    if (this.#accounting.counter === 'relay') this.#job.onEvent({ kind: 'spend', spend });
    else this.#relayed.push(spend);
  }

  /** Counts the calls that the relay saw and the program never mentioned. Call it once both have ended. */
  settle(): void {
    const calls = this.#relayed.splice(0);
    for (const told of this.#told.splice(0)) {
      const distance = (call: Spend): number => Math.abs(call.inputTokens - told.inputTokens);
      calls.sort((a, b) => distance(a) - distance(b)).shift();
    }
    for (const spend of calls) this.#job.onEvent({ kind: 'spend', spend });
  }

  hear(heard: ParsedEvent, launch: Launch): void {
    this.started = true;
    if (heard.kind === 'tool') this.steps.push(`${heard.name}: ${heard.input}`);
    this.hasProgress ||= heard.kind === 'tool-result';
    if (heard.kind === 'ending') this.error = heard.error;
    else if (heard.kind === 'cost') this.#count(heard, launch.guessesPrices?.(this.stderr.text()) ?? false);
    else if (heard.kind === 'text') this.#say(heard.text.trim());
    else if (heard.kind === 'tool-result')
      this.#job.onEvent({ ...heard, output: excerpt(heard.output, MAX_TOOL_OUTPUT_CHARS) });
    else this.#job.onEvent(heard);
  }

  /** Guesses the cause of a failure from the program's output, for runs without a relay. */
  cause(host: string, credential: string): Fault | null {
    const message = this.error || this.stderr.text();
    if (/no api key|authentication failed|unauthorized/i.test(message)) {
      return new Fault(
        'setup',
        `${host} does not accept the login (${excerpt(message.trim(), 300)}). Check ${credential}.`,
      );
    }
    const named = /usage limit|rate limit|overloaded|connection error|fetch failed/i.test(message) ? 503 : 0;
    const status = Number(/\b[45]\d\d\b/.exec(this.error ?? '')?.[0] ?? named);
    if (!status) return null;
    const diagnosis = diagnoseAnswer({ status, message }, { host, credential }, this.#accounting.model);
    if ('reason' in diagnosis) return unavailable(diagnosis.reason, 'Try again later.');
    return 'fault' in diagnosis ? diagnosis.fault : null;
  }

  #say(text: string): void {
    if (!text) return;
    this.lastText = text;
    this.#job.onEvent({ kind: 'text', text });
  }

  #count({ usd, tokens }: Extract<ParsedEvent, { kind: 'cost' }>, guessed: boolean): void {
    const { counter, model, prices } = this.#accounting;
    const own = priceCall(model, tokens, prices);
    if (counter !== 'program' || own.inputTokens + own.outputTokens === 0) return;
    this.#told.push(own);
    const trusted = usd > 0 && !guessed && !isPriced(model, prices);
    this.#job.onEvent({ kind: 'spend', spend: trusted ? withCost(own, usd) : own });
  }
}
