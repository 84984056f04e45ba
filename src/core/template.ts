import { InputError } from './errors.ts';

/** Fills in `{{name}}`. Values are never scanned again, so a user's braces stay text. */
export function fill(template: string, values: Record<string, string>): string {
  const filled = template.replace(/\{\{\s*(\w+)\s*\}\}(\n*)/g, (_, name: string, breaks: string, offset: number) => {
    const value = Object.hasOwn(values, name) ? values[name] : undefined;
    if (value === undefined) {
      throw new InputError(`A prompt uses {{${name}}}, which is not one of: ${Object.keys(values).join(', ')}.`);
    }
    const ownLine = offset === 0 || template[offset - 1] === '\n';
    return value === '' && ownLine ? '' : value + breaks;
  });
  return filled.trim();
}
