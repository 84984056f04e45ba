import { clock } from './state.ts';

/** `match` is a function of the request, or any of `method`, `path` and `body` (a piece of text, or a pattern). */
export function addFault(hub, match, { status = 502, message = 'Server Error', times = 1, after = false } = {}) {
  hub.faults.push({ match, times, after, answer: () => ({ status, body: { message } }) });
}

export function addRateLimit(hub, kind, { seconds = 1, times = 1, status = 403, match = {} } = {}) {
  const answer = { primary, secondary }[kind];
  hub.faults.push({
    match: (request) => !request.git && matches(match, request),
    times,
    answer: (request) => answer(hub, request, seconds, status),
  });
}

export function takeFault(hub, request) {
  const fault = hub.faults.find(({ match, times }) => times > 0 && matches(match, request));
  if (fault) fault.times -= 1;
  return fault;
}

function matches(match, request) {
  if (typeof match === 'function') return match(request);
  if (match.method && match.method !== request.method) return false;
  return contains(request.path, match.path) && contains(JSON.stringify(request.body ?? ''), match.body);
}

function contains(text, wanted = '') {
  return wanted instanceof RegExp ? wanted.test(text) : text.includes(wanted);
}

function primary(hub, request, seconds, status) {
  const reset = Math.floor(clock(hub).getTime() / 1000) + seconds;
  const headers = { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': String(reset) };
  if (request.path !== '/graphql') return { status, headers, body: { message: 'API rate limit exceeded.' } };
  const error = { type: 'RATE_LIMIT', code: 'graphql_rate_limit', message: 'API rate limit already exceeded.' };
  return { status: 200, headers, body: { errors: [error] } };
}

function secondary(_hub, _request, seconds, status) {
  const message = 'You have exceeded a secondary rate limit. Please wait a few minutes before you try again.';
  return { status, headers: { 'retry-after': String(seconds) }, body: { message } };
}
