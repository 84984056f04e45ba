/**
 * The repository's instructions and skills for agents. They come from the base branch, so that a change under way or
 * under review cannot instruct the agent that works on it.
 */
import { basename, dirname, join } from 'node:path/posix';
import { messageOf } from '../../core/errors.ts';
import { LESSONS_FILE, lessonsText } from '../../core/plan/lessons.ts';
import { readLenientFrontMatter } from '../../core/text/front-matter.ts';
import { oneLine } from '../../core/text/text.ts';
import { decodeText } from '../../core/text/text-file.ts';
import { shorten } from '../../core/text/truncate.ts';
import type { CommitFiles } from '../../workspace/commit-files.ts';

export interface Instructions {
  /** The same for every agent on this base commit, so that it is cached. */
  text: string | null;
  /** The files that the text only lists. An agent needs a copy of them. */
  listed: string[];
}

const AT_ROOT = ['AGENTS.md', 'CLAUDE.md', '.claude/CLAUDE.md', '.github/copilot-instructions.md'];
const RULES = '.claude/rules';
const SKILLS = ['.claude/skills', '.agents/skills'];
const NESTED = /\/(AGENTS|CLAUDE)\.md$/;
const NOT_OUR_CODE = /(^|\/)(node_modules|vendor|third[_-]party|fixtures|testdata)\/|^\.(claude|agents)\//;
const IMPORT = /(?<=^|[\s(])@([\w./-]*\w)/g;
const MAX_IMPORT_DEPTH = 5;
const MAX_ROOT_CHARS = 100_000;
/** Most tasks need few of the files that hold only for some paths, so they are given whole only while they are short. */
const MAX_SCOPED_CHARS = 4000;
const MAX_DESCRIPTION_CHARS = 300;
const MAX_LISTED = 200;

interface Document {
  path: string;
  text: string;
  /** The paths that it holds for, if not for all. */
  scope?: string;
}

/** A file that cannot be read is left out, with a warning. */
export async function readInstructions(files: CommitFiles, warn: (text: string) => void): Promise<Instructions> {
  async function read(path: string): Promise<string> {
    try {
      const bytes = await files.read(path);
      return bytes ? decodeText(bytes, path).trim() : '';
    } catch (error) {
      warn(`Agents do not get this file. ${messageOf(error)}`);
      return '';
    }
  }

  const documents: Document[] = [];
  const seen = new Set<string>();
  async function collect(path: string, scope?: string, depth = 0): Promise<void> {
    const real = files.resolve(path);
    if (!real || seen.has(real)) return;
    seen.add(real);
    const text = await read(path);
    if (!text || documents.some((other) => other.text === text && other.scope === scope)) return;
    const paths = path.startsWith(`${RULES}/`) && readLenientFrontMatter(text, path).values.paths;
    const document = { path, text, scope: paths ? String(paths) : scope };
    documents.push(document);
    if (depth >= MAX_IMPORT_DEPTH) return;
    for (const name of importsIn(text)) await collect(join(dirname(real), name), document.scope, depth + 1);
  }
  for (const path of [...AT_ROOT, ...files.below(RULES).filter((path) => path.endsWith('.md'))]) await collect(path);
  const nested = files.paths.filter((path) => NESTED.test(path) && !NOT_OUR_CODE.test(path));
  for (const path of nested.slice(0, MAX_LISTED)) await collect(path, `${dirname(path)}/`);

  const whole = [
    ...asFarAsFit(
      documents.filter(({ scope }) => !scope),
      MAX_ROOT_CHARS,
    ),
    ...asFarAsFit(
      documents.filter(({ scope }) => scope),
      MAX_SCOPED_CHARS,
    ),
  ];
  const rest = documents.filter((document) => !whole.includes(document));
  const skills = await readSkills(files, read);
  const parts = [
    ...whole.map(({ path, text, scope }) => `### ${path}${scope ? ` (for ${scope})` : ''}\n\n${text}`),
    listing(
      "More instructions. Read each in the base branch's copy before you work on what it is for",
      rest.map(({ path, scope = 'all work' }) => `${path}, for ${scope}`),
    ),
    listing(
      "Skills. When one fits your work, read it in the base branch's copy, where its other files lie beside it",
      skills.map(({ path, description }) => `${path}: ${description}`),
    ),
    lessonsText(await read(LESSONS_FILE)),
  ];
  return {
    text: parts.filter(Boolean).join('\n\n') || null,
    listed: [...rest.map(({ path }) => path), ...skills.flatMap(({ path }) => files.below(dirname(path)))],
  };
}

async function readSkills(
  files: CommitFiles,
  read: (path: string) => Promise<string>,
): Promise<{ path: string; description: string }[]> {
  const paths = SKILLS.flatMap((folder) => files.below(folder)).filter((path) => basename(path) === 'SKILL.md');
  // One of the two folders is often a link to the other, or a copy of it.
  const byName = new Map(paths.slice(0, MAX_LISTED).map((path) => [basename(dirname(path)), path]));
  const skills = [];
  for (const path of byName.values()) {
    const text = await read(path);
    const { values, body } = readLenientFrontMatter(text, path);
    const { description, disable_model_invocation: onlyForPeople } = values;
    if (!text || /^(true|yes)$/i.test(String(onlyForPeople))) continue;
    const said = typeof description === 'string' ? description : body;
    skills.push({ path, description: shorten(oneLine(said), MAX_DESCRIPTION_CHARS) });
  }
  return skills;
}

/** `@path` outside of code. Where links are checked out as text, a whole file may be just the name of another. */
function importsIn(text: string): string[] {
  if (/^[\w./-]+\.md$/.test(text)) return [text];
  const prose = text.replace(/^ *(```|~~~).*?^ *\1/gms, '').replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(IMPORT)].map(([, name = '']) => name);
}

function asFarAsFit(documents: Document[], maxChars: number): Document[] {
  let room = maxChars;
  return documents.filter(({ text }) => {
    if (text.length > room) return false;
    room -= text.length;
    return true;
  });
}

function listing(heading: string, lines: string[]): string {
  return lines.length > 0 ? `${heading}:\n\n${lines.map((line) => `- ${line}`).join('\n')}` : '';
}
