import { getArgumentValues, getNamedType, Kind } from 'graphql';

/** Applies GitHub's rules for connections, and works out the query's cost in points as GitHub documents it. */
export function measure(schema, document, variables) {
  const operation = document.definitions.find((node) => node.kind === Kind.OPERATION_DEFINITION);
  const fragments = new Map(document.definitions.map((node) => [node.name?.value, node]));
  const errors = [];
  let nodes = 0;
  let fetches = 0;

  function fieldsOf(type, selectionSet) {
    return selectionSet.selections.flatMap((selection) => {
      if (selection.kind === Kind.FIELD) return [{ type, node: selection }];
      const fragment = selection.kind === Kind.FRAGMENT_SPREAD ? fragments.get(selection.name.value) : selection;
      const narrowed = fragment.typeCondition ? schema.getType(fragment.typeCondition.name.value) : type;
      return fieldsOf(narrowed, fragment.selectionSet);
    });
  }

  function pageSize(field, node, children) {
    const { first, last } = getArgumentValues(field, node, variables);
    const size = first ?? last;
    const connection = `the \`${field.name}\` connection`;
    if (size === undefined && children.some((child) => ['nodes', 'edges'].includes(child.node.name.value))) {
      const message = `You must provide a \`first\` or \`last\` value to properly paginate ${connection}.`;
      errors.push({ type: 'MISSING_PAGINATION_BOUNDARIES', message });
    }
    if (size < 1 || size > 100 || (first && last)) {
      const message = `Requesting ${size} records on ${connection} is outside the limit of 1 to 100 records.`;
      errors.push({ type: 'EXCESSIVE_PAGINATION', message });
    }
    return size ?? 1;
  }

  function visit(fields, times) {
    for (const { type, node } of fields) {
      const field = node.selectionSet && type.getFields()[node.name.value];
      if (!field) continue;
      const result = getNamedType(field.type);
      const children = fieldsOf(result, node.selectionSet);
      if (!result.name.endsWith('Connection')) {
        visit(children, times);
        continue;
      }
      const size = pageSize(field, node, children);
      fetches += times;
      nodes += times * size;
      visit(children, times * size);
    }
  }

  visit(fieldsOf(schema.getRootType(operation.operation), operation.selectionSet), 1);
  if (nodes > 500_000) {
    const message = `This query requests up to ${nodes} possible nodes which exceeds the maximum limit of 500,000.`;
    errors.push({ type: 'MAX_NODE_LIMIT_EXCEEDED', message });
  }
  return { errors, points: Math.max(1, Math.round(fetches / 100)) };
}
