import { constants } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { resolve } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import * as z from 'zod';
import { Failure, messageOf } from '../../../core/errors.ts';
import { imageType, MAX_IMAGE_BYTES } from '../../../core/text/images.ts';
import { shellQuote } from '../../../core/text/shell-quote.ts';
import { excerpt, shorten } from '../../../core/text/truncate.ts';
import { readableRoot, withFile } from './paths.ts';
import { defineTool, MAX_RESULT_CHARS, type ToolContext, type ToolOutput } from './tool.ts';

const MAX_LINE_CHARS = 2000;
const MAX_SANDBOX_BYTES = 20_000_000;
const TIME_LIMIT_MS = 60_000;
const lineNumber = z.number().int().min(1).optional();

type Chunks = AsyncIterable<Buffer> | Buffer[];

interface Reading {
  path: string;
  start: number;
  end: number;
  context: ToolContext;
}

export const readTool = defineTool(
  'read',
  'Show a text file with line numbers, show an image such as a screenshot, or list a folder.',
  z.object({ path: z.string(), start_line: lineNumber, end_line: lineNumber }),
  async ({ path, start_line: start = 1, end_line: end = Infinity }, context) => {
    if (end < start) throw new Failure('end_line is before start_line.');
    const reading = { path, start, end, context };
    const root = await readableRoot(context, path);
    return root === null ? readInSandbox(reading) : readBelow(root, reading);
  },
);

function readBelow(root: string, reading: Reading): Promise<ToolOutput> {
  return withFile(root, reading.path, constants.O_RDONLY, async (file, stats, place) => {
    if (stats.isDirectory()) {
      const entries = await readdir(place, { withFileTypes: true });
      return listing(entries.map((entry) => (entry.isDirectory() ? `${entry.name}/` : entry.name)));
    }
    if (!stats.isFile()) throw new Failure(`${reading.path} is not a regular file.`);
    const read = (end: number) => file.createReadStream({ start: 0, end, autoClose: false });
    const { buffer: header } = await file.read(Buffer.alloc(16), 0, 16, 0);
    if (imageType(header)) return showImage(Buffer.concat(await read(MAX_IMAGE_BYTES).toArray()), reading);
    return showText(read(Infinity), stats.size, reading);
  });
}

/** By a command, so that it sees no more than any other command does. */
async function readInSandbox(reading: Reading): Promise<ToolOutput> {
  const { path, context } = reading;
  const command = `p=${shellQuote(resolve(context.worktree, path))}
if [ -d "$p" ]; then echo folder; ls -Ap "$p" | head -n 5000
elif [ -f "$p" ] && [ -r "$p" ]; then echo file; head -c ${MAX_SANDBOX_BYTES + 1} "$p" | base64; fi`;
  const { output, exitCode } = await context.shell.output(command, TIME_LIMIT_MS);
  const [kind, ...lines] = output.trimEnd().split('\n');
  if (exitCode !== 0 || !kind) throw new Failure(`${path} does not exist in the sandbox, or is no readable file.`);
  if (kind === 'folder') return listing(lines);
  const bytes = Buffer.from(lines.join(''), 'base64');
  if (bytes.length > MAX_SANDBOX_BYTES) throw new Failure(`${path} is over 20 MB. Use search, or a shell command.`);
  return imageType(bytes) ? showImage(bytes, reading) : showText([bytes], bytes.length, reading);
}

function listing(names: string[]): string {
  const shown = names.filter((name) => !/^\.git\/?$/.test(name));
  return excerpt(shown.sort().join('\n'), MAX_RESULT_CHARS) || '(the folder is empty)';
}

function showImage(bytes: Buffer, { path, context }: Reading): ToolOutput {
  try {
    return { text: `The image ${path}:`, images: [context.shownImages.add(bytes)] };
  } catch (error) {
    throw new Failure(`${path} cannot be shown: ${messageOf(error)}.`);
  }
}

async function showText(chunks: Chunks, size: number, { path, start, end, context }: Reading): Promise<string> {
  if (size === 0) return '(the file is empty)';
  let shown = '';
  let number = 0;
  for await (const lines of linesOf(chunks, context.signal)) {
    for (const line of lines) {
      // A source file may have a stray NUL, but it is valid text otherwise.
      if (line.includes('\0') && /\uFFFD|\0.?\0/.test(line))
        throw new Failure(`${path} is a binary file of ${size} bytes.`);
      if (++number < start) continue;
      if (shown.length > MAX_RESULT_CHARS - MAX_LINE_CHARS) return `${shown}[there is more: use start_line ${number}]`;
      const text = line.length > MAX_LINE_CHARS ? `${shorten(line, MAX_LINE_CHARS)}[line cut]` : line;
      shown += `${number}\t${text.replaceAll('\0', '␀')}\n`;
      if (number === end) return shown;
    }
  }
  if (!shown) throw new Failure(`${path} ends at line ${number}.`);
  return shown;
}

/** Not readline, which would hold all of a huge line in memory. */
async function* linesOf(chunks: Chunks, signal: AbortSignal): AsyncGenerator<string[]> {
  const decoder = new StringDecoder();
  let rest = '';
  for await (const chunk of chunks) {
    signal.throwIfAborted();
    const lines = `${rest}${decoder.write(chunk)}`.split(/\r?\n/);
    rest = (lines.pop() ?? '').slice(0, MAX_LINE_CHARS + 1);
    yield lines;
  }
  if (rest) yield [rest];
}
