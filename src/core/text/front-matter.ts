import matter from 'gray-matter';
import { InputError } from '../errors.ts';
import { type Fields, fieldName, parseFields } from './fields.ts';

export type FrontMatter =
  /** `line` is the number of the file's first line that is not blank. */
  { kind: 'absent' | 'unclosed'; line: number } | { kind: 'present'; fields: Fields; source: string; body: string };

const DELIMITER = /^---[^\S\n]*$/m;
/** gray-matter takes quadratic time on blank lines. */
const MAX_LINES = 1000;

/** Splits a Markdown file that has LF line endings into its YAML front matter and its body. */
export function readFrontMatter(text: string, path: string): FrontMatter {
  const start = Math.max(text.search(/\S/), 0);
  const line = text.slice(0, start).split('\n').length;
  const opening = /^---[^\S\n]*(\n|$)/.exec(text.slice(start));
  if (!opening) return { kind: 'absent', line };
  const rest = text.slice(start + opening[0].length);
  const closing = rest.search(DELIMITER);
  if (closing < 0) return { kind: 'unclosed', line };
  if (rest.slice(0, closing).split('\n').length > MAX_LINES)
    throw new InputError(`${path}:${line}: the front matter has more than ${MAX_LINES} lines. Shorten it.`);

  // gray-matter wants both delimiters bare, and by default would also close at a line such as "----".
  const file = matter(`---\n${rest.replace(DELIMITER, '---')}\n`, {
    delimiters: ['---', '---\n'],
    engines: {
      yaml: (source) => ({ fields: parseFields(source.slice(1), path, line + 1) }),
      // The default engine evaluates the text.
      javascript() {
        throw new InputError(`${path}:${line}: the front matter must be YAML.`);
      },
    },
  });
  // No engine is called for front matter that is empty or holds only comments.
  const fields: Fields = file.data.fields ?? parseFields('', path, line + 1);
  return { kind: 'present', fields, source: file.matter.slice(1), body: file.content };
}

/** For files that are written for other tools, which take such invalid YAML as a value with a bare ": " in it. */
export function readLenientFrontMatter(text: string, path: string): { values: Fields['values']; body: string } {
  try {
    const found = readFrontMatter(text, path);
    return found.kind === 'present' ? { values: found.fields.values, body: found.body } : { values: {}, body: text };
  } catch {
    const [, yaml = '', ...rest] = text.split(DELIMITER);
    const lines = [...yaml.matchAll(/^([\w-]+):[ \t]*(.*)$/gm)];
    return {
      values: Object.fromEntries(lines.map(([, key = '', value]) => [fieldName(key), value])),
      body: rest.join('---'),
    };
  }
}

/** The value as typed, if it holds a number such as `#42`. YAML takes that for a comment, which nobody means. */
export function valueWithIssueNumber(fields: Fields, key: string): string | undefined {
  return key in fields.values ? /^[^:]+:\s*((?:[^"'\s].*\s)?#\d.*)$/.exec(fields.source(key))?.[1] : undefined;
}
