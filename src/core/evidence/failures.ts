import { stripVTControlCharacters } from 'node:util';

/** Patterns only see this much of a line, which keeps the time linear whatever a check prints. */
const LONGEST_LINE = 1000;
/** Less than a line, so that a longer folder name does not move the place where a message is cut. */
const LONGEST_KEY = 400;
const DEEPEST_SUITE = 12;

/** What `pnpm -r` and turbo put before each line. */
const WORKSPACE_PREFIX =
  /^(?:[\w@./-]+ (?:test|lint|typecheck|build)[\w:-]*|[\w@./-]+:(?:test|lint|typecheck|build)): /;
const DURATION = /\s(?:\(\d[\d.]* ?m?s\)|\[\d[\d.]* ?m?s\]|(?:in )?\d[\d.]*m?s|# time=\S+)$/;

/** Failures that one line names in full. The first match wins, and its groups make up the name. */
const ONE_LINE = [
  /^\s*not ok\b(?: \d+)?(?: -)? ?(.*)/, // TAP
  /^\s*--- FAIL: (\S+)/, // go test
  /^test (.+) \.\.\. FAILED$/, // cargo test
  /^(?:FAILED|ERROR|SUBFAILED\S*) (\S+?\.py(?:::[^\s[]+(?:\[.*?\](?= - |$))?)?)(?: - |$)/, // pytest
  /^(?:ERROR|UNEXPECTED SUCCESS): (\w+ \([\w.]+\).*)/, // unittest
  /^\s*(?:FAIL|FAILED|\[FAIL\]):?\s+(?![\s(]|\d+(?:$|\/| (?:of|tests?|failed)\b))(.+)/, // vitest, jest and most scripts
  /^(\S[^(]*)\(\d+,\d+\): error (TS\d+: .*)/, // tsc
  /^(\S[^:]*):\d+:\d+ - error (TS\d+: .*)/, // tsc --pretty
  /^error (TS\d+: .*)/,
  /^(?:vet: )?([^\s:][^:]*\.\w+):\d+(?::\d+: (?!warning|note)|: (?=error))(.+)/, // ruff, mypy, go vet, compilers
];

interface OutputPosition {
  lines: string[];
  at: number;
  /** The file named by the last heading, for tools that group failures under one. */
  file: string;
}

/** The failing tests and diagnostics in `now` that `base` lacks. Empty, too, for output in an unknown format. */
export function newFailures(base: string, now: string): string[] {
  // Counted, because two tests may share a name and one mistake may be made twice in a file.
  const known = new Map<string, number>();
  for (const key of failuresIn(base).map(failureKey)) known.set(key, (known.get(key) ?? 0) + 1);
  const added = new Set<string>();
  for (const name of failuresIn(now)) {
    const key = failureKey(name);
    const left = known.get(key) ?? 0;
    if (left === 0) added.add(name);
    else known.set(key, left - 1);
  }
  return [...added];
}

/** A name without what differs between two runs of one failure. */
export function failureKey(name: string): string {
  return name
    .replace(/^\/[^:]*\/(?=[^/:]+\.\w+(?::|$))/, '')
    .replace(/(?<=^|[\s(=])(?:file:\/\/)?\/\S*\/(?=[^\s/]+\.\w)/g, '')
    .replace(/(?<=['"`])(?:file:\/\/)?\/(?:[^/'"`]+\/){2,}/g, '')
    .replace(/(\.[a-z]+)(?::\d+){1,2}/g, '$1')
    .replace(/\bline \d+/g, 'line')
    .slice(0, LONGEST_KEY);
}

export function failuresIn(output: string): string[] {
  const lines = output.split(/\r\n?|\n/).map(clean);
  const names: string[] = [];
  let file = '';
  let repeating = false;
  for (const [at, line] of lines.entries()) {
    // Jest lists its failures twice, but only once there are many test files.
    if (line === 'Summary of all failing tests') repeating = true;
    if (line.startsWith('Test Suites:')) repeating = false;
    if (repeating || /\s# (TODO|SKIP)\b/i.test(line)) continue;
    file = /^(?: ?FAIL +|(?=\/))(\S[^:]*\.\w+)$/.exec(line)?.[1] ?? file;
    const place = { lines, at, file };
    const name = onOneLine(line) ?? underHeading(line, place) ?? inNodeSpec(line, place) ?? withNextLines(line, place);
    if (name !== undefined) names.push(name.replace(/\s+/g, ' ') || 'unnamed test');
  }
  return names;
}

function clean(line: string): string {
  return stripVTControlCharacters(line.slice(0, LONGEST_LINE))
    .replace(WORKSPACE_PREFIX, '')
    .trimEnd()
    .replace(DURATION, '')
    .trimEnd();
}

function onOneLine(line: string): string | undefined {
  for (const pattern of ONE_LINE) {
    const match = pattern.exec(line);
    if (match) return match.slice(1).join(': ');
  }
  return undefined;
}

function underHeading(line: string, { file }: OutputPosition): string | undefined {
  const jest = /^ {2}● (?!Console$)(.+)/.exec(line);
  const eslint = /^ +\d+:\d+ +error +(.+)/.exec(line);
  const name = (jest ?? eslint)?.[1];
  return name && file ? `${file}: ${name}` : name;
}

function inNodeSpec(line: string, { lines, at }: OutputPosition): string | undefined {
  const repeated = lines[at - 1]?.startsWith('test at ');
  return repeated ? undefined : /^\s*✖ (?!failing tests:|\d+ problems? \()(.+)/.exec(line)?.[1];
}

function withNextLines(line: string, { lines, at }: OutputPosition): string | undefined {
  const biome = /^(\S+?)(?::\d+:\d+)? (\S+) .*━━$/.exec(line);
  if (biome) return /^ {2}[×✖] /.test(lines[at + 2] ?? '') ? `${biome[1]}: ${biome[2]}` : undefined;
  const arrow = /^ *--> (.+):\d+:\d+$/.exec(lines[at + 1] ?? '');
  if (arrow && /^(error\b|[A-Z]+\d+ |invalid-syntax)/.test(line)) return `${arrow[1]}: ${line}`; // rustc, ruff
  return /^ {2}\d+\) /.test(line) ? mochaTitle(lines.slice(at, at + DEEPEST_SUITE)) : undefined;
}

/** In mocha's closing list each suite has a line, and the test's own ends in a colon. */
function mochaTitle(lines: string[]): string | undefined {
  const parts: string[] = [];
  for (const line of lines) {
    if (parts.length > 0 && !/^ {5,}[^\s✔✓]/.test(line)) return undefined;
    parts.push(line.replace(/^ {2}\d+\)/, '').trim());
    if (line.endsWith(':')) return parts.join(' > ').slice(0, -1);
  }
  return undefined;
}
