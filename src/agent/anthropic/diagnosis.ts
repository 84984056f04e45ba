import { APIConnectionError, APIConnectionTimeoutError, APIError } from '@anthropic-ai/sdk';
import { messageOf } from '../../core/errors.ts';
import { Fault } from '../faults.ts';
import type { Connection } from './client.ts';

export type Diagnosis =
  | { kind: 'passing'; reason: string; retryAfterMs?: number }
  | { kind: 'broken'; reason: string; retryAfterMs?: undefined }
  | { kind: 'context-full' }
  | { kind: 'no-context-editing'; fault: Fault }
  | { kind: 'final'; fault: Fault };

/** An error within a stream comes after the status 200, so it has only a type. */
const STATUS_OF_TYPE: Record<string, number> = {
  invalid_request_error: 400,
  authentication_error: 401,
  billing_error: 402,
  permission_error: 403,
  not_found_error: 404,
  rate_limit_error: 429,
  overloaded_error: 529,
};

/** Says what a failed call means for the run. */
export function diagnose(error: unknown, connection: Connection, model: string): Diagnosis {
  const { host } = connection;
  if (error instanceof APIConnectionTimeoutError) return { kind: 'passing', reason: `${host} stopped answering` };
  if (error instanceof APIConnectionError) {
    return { kind: 'broken', reason: `${host} cannot be reached (${rootCause(error)})` };
  }
  if (error instanceof APIError) return diagnoseAnswer(error, connection, model);
  return { kind: 'broken', reason: `the answer from ${host} broke off (${rootCause(error)})` };
}

function diagnoseAnswer(error: APIError, { host, credential }: Connection, model: string): Diagnosis {
  const status = error.status ?? STATUS_OF_TYPE[error.type ?? ''] ?? 500;
  const said = `${status}: ${oneLine(error.apiMessage ?? error.message)}`;

  // Running out of money comes as a 400, a 402 or a 429, depending on whose limit it was.
  const outOfCredit = /credit balance|usage limits|spend_limit_reached/i.test(`${said} ${error.errorCode}`);
  if (status === 402 || outOfCredit) {
    return final('unavailable', `The account at ${host} is out of credit (${said}). Add credit or raise its limit.`);
  }
  if (status === 401) return final('setup', `${host} does not accept the key (${said}). Check ${credential}.`);
  if (status === 403 || error.errorCode === 'organization_on_hold') {
    return final('setup', `${host} denies access (${said}). Check that ${credential} may use ${model}.`);
  }
  if (status === 404 || (status === 400 && /(invalid|unknown|unsupported) model|^400: model:/i.test(said))) {
    return final('setup', `${host} does not know the model ${model} (${said}). Check its name and the base URL.`);
  }
  if (status === 408 || status === 409 || status === 429 || status >= 500) {
    const state = { 429: 'is limiting our rate', 529: 'is overloaded' }[status] ?? 'failed';
    return { kind: 'passing', reason: `${host} ${state} (${said})`, retryAfterMs: retryAfterMs(error.headers) };
  }
  if (status === 413 || /prompt is too long|context (window|limit|length)/i.test(said)) return { kind: 'context-full' };
  const fault = new Fault('failed', `${host} refused our request (${said}).`);
  return { kind: /context.management|beta/i.test(said) ? 'no-context-editing' : 'final', fault };
}

function final(kind: Fault['kind'], message: string): Diagnosis {
  return { kind: 'final', fault: new Fault(kind, message) };
}

function retryAfterMs(headers: Headers | undefined): number | undefined {
  const value = headers?.get('retry-after');
  if (!value) return undefined;
  const ms = Number.isNaN(Number(value)) ? Date.parse(value) - Date.now() : Number(value) * 1000;
  return Number.isNaN(ms) ? undefined : Math.max(0, ms);
}

function rootCause(error: unknown): string {
  if (error instanceof AggregateError) return rootCause(error.errors[0]);
  return error instanceof Error && error.cause ? rootCause(error.cause) : oneLine(messageOf(error));
}

/** A gateway's error may be a whole web page. It is cut between words, so that a key in it can still be masked. */
function oneLine(text: string): string {
  const line = text.replace(/\s+/g, ' ').trim();
  return line.length <= 300 ? line : line.slice(0, 300).replace(/\S*$/, '…');
}
