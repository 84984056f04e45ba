import { constants } from 'node:fs';
import * as z from 'zod';
import { Failure } from '../../../core/errors.ts';
import { withFile } from './paths.ts';
import { defineTool } from './tool.ts';

const MAX_FILE_BYTES = 10_000_000;

// Files are handled as latin1, one character to a byte, so that bytes which are not UTF-8 come out as they went in.

export const editTool = defineTool(
  'edit',
  'Replace `old_text`, which must occur exactly once in the file, whitespace included, with `new_text`.',
  z.object({ path: z.string(), old_text: z.string().min(1), new_text: z.string() }),
  async ({ path, old_text, new_text }, job) => {
    if (old_text === new_text) throw new Failure('old_text and new_text are the same.');
    return withBytes(job.worktree, path, 0, async (content, save) => {
      if (content.includes('\0')) throw new Failure(`${path} is a binary file.`);

      // The model is never shown a CR, so it cannot be asked to match one.
      const plain = withLf(content);
      const old = withLf(asBytes(old_text));
      const at = findOnce(plain, old, path);
      const start = offsetWithCr(content, at);
      const end = offsetWithCr(content, at + old.length);
      const crlf = content[content.indexOf('\n', start) - 1] === '\r' || isCrlf(content);
      const replacement = withLf(asBytes(new_text)).replaceAll('\n', crlf ? '\r\n' : '\n');
      await save(content.slice(0, start) + replacement + content.slice(end));
      return `Edited ${path} at line ${lineAt(plain, at)}.`;
    });
  },
);

export const writeTool = defineTool(
  'write',
  'Create a file, with its folders, or replace all of one.',
  z.object({ path: z.string(), content: z.string() }),
  ({ path, content }, job) =>
    withBytes(job.worktree, path, constants.O_CREAT, async (before, save) => {
      await save(asBytes(isCrlf(before) ? content.replace(/\r?\n/g, '\r\n') : content));
      return `${before === '' ? 'Created' : 'Replaced'} ${path}.`;
    }),
);

function withBytes(
  root: string,
  path: string,
  flags: number,
  change: (content: string, save: (content: string) => Promise<void>) => Promise<string>,
): Promise<string> {
  return withFile(root, path, constants.O_RDWR | constants.O_APPEND | flags, async (file, stats) => {
    if (!stats.isFile()) throw new Failure(`${path} is not a regular file.`);
    if (stats.size > MAX_FILE_BYTES) throw new Failure(`${path} is over 10 MB. Change it with a shell command.`);
    return change(await file.readFile('latin1'), async (content) => {
      await file.truncate();
      await file.appendFile(content, 'latin1');
    });
  });
}

function findOnce(text: string, old: string, path: string): number {
  const at = text.indexOf(old);
  if (at < 0) throw new Failure(`old_text is not in ${path}. ${hint(text, old)}`);
  const again = text.indexOf(old, at + 1);
  if (again < 0) return at;
  const lines = `${lineAt(text, at)} and ${lineAt(text, again)}`;
  throw new Failure(`old_text occurs more than once in ${path}, first at lines ${lines}. Include more of its context.`);
}

function hint(text: string, old: string): string {
  const first = old.trim().split('\n')[0]?.trim();
  const at = first ? text.indexOf(first) : -1;
  if (at < 0) return 'Read the file again, and copy the text without the line numbers.';
  const cause = text.replace(/\s+/g, '').includes(old.replace(/\s+/g, '')) ? 'the whitespace' : 'what follows';
  return `Its first line is at line ${lineAt(text, at)}, but ${cause} differs. Read that part again.`;
}

/** Where an offset into the text without its CRs lies in the text with them. */
function offsetWithCr(content: string, plainOffset: number): number {
  let offset = plainOffset;
  for (let at = content.indexOf('\r\n'); at >= 0 && at < offset; at = content.indexOf('\r\n', at + 2)) offset++;
  return offset;
}

function asBytes(text: string): string {
  return Buffer.from(text).toString('latin1');
}

function withLf(text: string): string {
  return text.replaceAll('\r\n', '\n');
}

function isCrlf(text: string): boolean {
  return text.includes('\r\n') && !/(?<!\r)\n/.test(text);
}

function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}
