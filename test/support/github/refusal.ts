/** GitHub saying no, with the status and body that REST gives. */
export class Refusal extends Error {
  constructor(status, message, errors) {
    super(errors ? `${message}: ${JSON.stringify(errors)}` : message);
    this.status = status;
    this.body = { message, errors, documentation_url: 'https://docs.github.com/rest', status: String(status) };
  }
}

export function notFound() {
  return new Refusal(404, 'Not Found');
}

export function invalid(resource, details) {
  return new Refusal(422, 'Validation Failed', [{ resource, code: 'custom', ...details }]);
}

export function checkLength(resource, field, text, limit) {
  if ([...(text ?? '')].length <= limit) return;
  throw invalid(resource, { field, message: `${field} is too long (maximum is ${limit} characters)` });
}

export function checkBody(resource, body) {
  checkLength(resource, 'body', body, 65_536);
}

export function checkPresent(resource, field, text) {
  if (typeof text !== 'string' || text.trim() === '') throw invalid(resource, { field, code: 'missing_field' });
}
