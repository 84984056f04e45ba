import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import Ajv from 'ajv';
import addFormats from 'ajv-formats';

// The package's entry point would load all 400 MB.
const file = createRequire(import.meta.url).resolve('@octokit/openapi/generated/api.github.com.json');
const description = JSON.parse(readFileSync(file, 'utf8'), rewriteNullable);

const exact = validator({});
const fromText = validator({ coerceTypes: true });

// Any endpoint can answer these, though few list them.
const generalErrors = [400, 401, 403, 404];
// Not in the description, but reported: namanshergill/diohub#18.
const unlistedErrors = { 'pulls/create-reply-for-review-comment': 422 };

// A fixed segment wins over a parameter: /issues/comments is not the issue numbered "comments".
const operations = Object.entries(description.paths)
  .sort(([a], [b]) => a.split('{').length - b.split('{').length)
  .flatMap(([template, methods]) => {
    const names = [...template.matchAll(/\{(.+?)\}/g)].map((match) => match[1]);
    const pattern = new RegExp(`^${template.replace(/\{.+?\}/g, '([^/]+)')}$`);
    return Object.entries(methods).map(([method, spec]) => ({ method: method.toUpperCase(), names, pattern, spec }));
  });

/** How a request, and its answer if it has one, differ from GitHub's published description. */
export function violationsOf(request, answer) {
  const operation = operations.find(({ method, pattern }) => method === request.method && pattern.test(request.path));
  const found = operation
    ? [
        ...checkParameters(operation, request),
        ...checkBody(operation.spec, request.body),
        ...(answer ? checkAnswer(operation.spec, answer) : []),
      ]
    : ['GitHub has no such endpoint'];
  return found.map((violation) => `${request.method} ${request.path}: ${violation}`);
}

function checkParameters({ names, pattern, spec }, request) {
  const values = pattern.exec(request.path).slice(1).map(decodeURIComponent);
  const given = { path: Object.fromEntries(names.map((name, index) => [name, values[index]])), query: request.query };
  return Object.entries(given).flatMap(([place, actual]) => {
    const declared = (spec.parameters ?? []).map(resolve).filter((parameter) => parameter.in === place);
    const unknown = Object.keys(actual).filter((name) => !declared.some((parameter) => parameter.name === name));
    const wrong = declared.flatMap(({ name, required, schema }) => {
      if (name in actual) return check(fromText, schema, actual[name], `${place} parameter ${name}`);
      return required ? [`${place} parameter ${name} is missing`] : [];
    });
    return [...unknown.map((name) => `${place} parameter ${name} is unknown`), ...wrong];
  });
}

function checkBody({ requestBody }, body) {
  if (body === undefined) return requestBody?.required ? ['the body is missing'] : [];
  const schema = requestBody?.content['application/json']?.schema;
  if (!schema) return ['it takes no body'];
  // The description allows any further field, and GitHub ignores it, so a misspelt one would go unnoticed.
  const known = fieldsOf(schema);
  const unknown = known.length > 0 ? Object.keys(body).filter((name) => !known.includes(name)) : [];
  return [...unknown.map((name) => `body field ${name} is unknown`), ...check(exact, schema, body, 'body')];
}

function fieldsOf(reference) {
  const schema = resolve(reference);
  const variants = schema.oneOf ?? schema.anyOf ?? schema.allOf ?? [];
  return [...Object.keys(schema.properties ?? {}), ...variants.flatMap(fieldsOf)];
}

function checkAnswer({ operationId, responses }, { status, headers, body }) {
  const isPossible = generalErrors.includes(status) || unlistedErrors[operationId] === status;
  const general = isPossible ? description.components.responses.not_found : undefined;
  const response = responses[status] ?? general;
  if (!response) return [`it never answers ${status}`];
  const content = resolve(response).content ?? {};
  const type = headers?.['content-type']?.split(';')[0];
  if (Buffer.isBuffer(body)) return type in content ? [] : [`its ${status} is never ${type}`];
  const schema = content['application/json']?.schema;
  if (!schema) return body === undefined ? [] : [`its ${status} has no body`];
  return check(exact, schema, JSON.parse(JSON.stringify(body ?? null)), `response ${status}`);
}

function check(compile, schema, value, what) {
  const validate = compile(schema);
  return validate(value) ? [] : validate.errors.map((error) => `${what}${error.instancePath} ${error.message}`);
}

function validator(options) {
  const ajv = addFormats(
    new Ajv({ strict: false, validateSchema: false, logger: false, inlineRefs: false, ...options }),
  );
  ajv.addSchema({ components: { schemas: description.components.schemas } }, 'github');
  const compiled = new Map();
  return function compile(schema) {
    if (!compiled.has(schema)) {
      const pointingAtGitHub = JSON.stringify(schema).replaceAll('"#/components/', '"github#/components/');
      compiled.set(schema, ajv.compile(JSON.parse(pointingAtGitHub)));
    }
    return compiled.get(schema);
  };
}

function resolve(node) {
  if (!node.$ref) return node;
  const [, , section, name] = node.$ref.split('/');
  return description.components[section][name];
}

/** Ajv refuses `nullable` without `type`, and does not let it add null to an `enum`. GitHub means both. */
function rewriteNullable(_key, node) {
  if (node?.nullable !== true || (node.type && !node.enum)) return node;
  const { nullable: _, ...schema } = node;
  return { anyOf: [schema, { type: 'null' }] };
}
