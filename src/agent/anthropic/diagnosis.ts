import { APIConnectionError, APIConnectionTimeoutError, APIError } from '@anthropic-ai/sdk';
import { type Destination, type Diagnosis, diagnoseAnswer, rootCause, statusOfType } from '../diagnosis.ts';

/** Says what a failed call means for the run. */
export function diagnose(error: unknown, destination: Destination, model: string): Diagnosis {
  const { host } = destination;
  if (error instanceof APIConnectionTimeoutError) return { kind: 'passing', reason: `${host} stopped answering` };
  if (error instanceof APIConnectionError) {
    return { kind: 'broken', reason: `${host} cannot be reached (${rootCause(error)})` };
  }
  if (!(error instanceof APIError)) {
    return { kind: 'broken', reason: `the answer from ${host} broke off (${rootCause(error)})` };
  }
  const answer = {
    status: error.status ?? statusOfType(error.type),
    message: error.apiMessage ?? error.message,
    code: error.errorCode,
    retryAfter: error.headers?.get('retry-after'),
  };
  return diagnoseAnswer(answer, destination, model);
}
