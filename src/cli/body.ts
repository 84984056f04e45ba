import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { hasCode, InputError, messageOf } from '../core/errors.ts';
import { MAX_BODY } from '../core/posts/escape.ts';
import { decodeText } from '../core/text-file.ts';
import type { BodyOptions } from './options.ts';
import type { Terminal } from './terminal.ts';

export function readBody({ cwd }: Terminal, { body, bodyFile }: BodyOptions): string {
  if (body !== undefined && bodyFile !== undefined)
    throw new InputError('--body and --body-file do not go together. Choose one.');
  const text =
    bodyFile === undefined ? (body ?? '') : readTextFile(bodyFile === '-' ? 0 : resolve(cwd, bodyFile), bodyFile);
  if (text.length > MAX_BODY)
    throw new InputError(`The text has ${text.length} characters, and the limit is ${MAX_BODY}.`);
  return text.replace(/^\s*\n/, '').trimEnd();
}

export function readTextFile(file: string | number, name: string): string {
  return decodeText(readBytes(file, name), name);
}

export function readBytes(file: string | number, name: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    throw new InputError(`${name}: ${hasCode(error, 'ENOENT') ? 'there is no such file.' : messageOf(error)}`);
  }
}
