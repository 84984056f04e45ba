import { schema as published } from '@octokit/graphql-schema';
import { buildClientSchema, execute, GraphQLError, parse, validate } from 'graphql';
import { measure } from './graphql-limits.ts';
import { mutationRoot } from './graphql-mutations.ts';
import { queryRoot } from './graphql-nodes.ts';
import { Refusal } from './refusal.ts';

const schema = buildClientSchema(published.json);
const errorTypes = { 403: 'FORBIDDEN', 404: 'NOT_FOUND', 422: 'UNPROCESSABLE' };

/** GraphQL answers 200 whatever went wrong. */
export function answerGraphql(hub, caller, { query = '', variables } = {}) {
  const { document, errors: invalid } = check(query);
  if (invalid.length > 0) return rejected(hub, invalid);
  const { errors: excessive, points } = measure(schema, document, variables);
  if (excessive.length > 0) return rejected(hub, excessive);

  const view = { hub, caller };
  const rootValue = { ...queryRoot(view), ...mutationRoot(view) };
  const { data, errors } = execute({ schema, document, rootValue, variableValues: variables, fieldResolver });
  return { status: 200, points, body: { data, errors: errors?.map((error) => errorShape(hub, error)) } };
}

function check(query) {
  try {
    const document = parse(query);
    return { document, errors: validate(schema, document) };
  } catch (error) {
    if (error instanceof GraphQLError) return { errors: [error] };
    throw error;
  }
}

function rejected(hub, errors) {
  hub.violations.push(...errors.map((error) => `GraphQL: ${error.message}`));
  return { status: 200, body: { errors } };
}

function fieldResolver(source, args, _context, { parentType, fieldName }) {
  if (!(fieldName in source)) throw new Error(`${parentType.name}.${fieldName} is not simulated`);
  const value = source[fieldName];
  return typeof value === 'function' ? value(args) : value;
}

function errorShape(hub, { originalError, message, path, locations }) {
  if (originalError instanceof Refusal) {
    const detail = originalError.body.errors?.[0]?.message;
    return { type: errorTypes[originalError.status], path, locations, message: detail ?? message };
  }
  hub.violations.push(`GraphQL: ${message}`);
  return { path, locations, message };
}
