import { classifyJavaScript } from './javascript.ts';
import { type Project, type Results, type Runner, testCase } from './runner.ts';
import type { TestCase } from './test-report.ts';

interface Point {
  names: string[];
  /** `empty` is a comment of tape's with no assertion under it, such as a test that only holds others. */
  status: 'passed' | 'failed' | 'skipped' | 'empty';
  details: string;
}

const POINT = /^( *)(not )?ok(?: (\d+))?(?: -)?(?: (.*))?$/;
const TAPE_SUMMARY = /^# (tests +\d+|pass +\d+|fail +\d+|skip +\d+|todo +\d+|ok)$/;

export function isTap(output: string): boolean {
  return /^(TAP version \d+|1\.\.\d+( #.*)?)\r?$/m.test(output);
}

/** Null if the output is not TAP. `errors` is the output with stderr, where a crash is told. */
export function parseTap(output: string, errors: string, project: Project): Results | null {
  if (!isTap(output)) return null;
  // tape prints a comment for each test, and a point for each assertion in it.
  const isTape = /^TAP version \d+\r?\n# (?!Subtest)/m.test(output);
  const points: Point[] = [];
  /** By indentation: the subtests whose parent is still to come. */
  const pending = new Map<number, Point[]>();
  let last: Point | undefined;
  let [planned, counted, plans, versions] = [0, 0, 0, 0];
  let inYaml = false;
  let bailed = false;
  for (const line of output.split(/\r?\n/)) {
    const [match, indent = '', not, , text = ''] = POINT.exec(line) ?? [];
    const plan = /^1\.\.(\d+)/.exec(line)?.[1];
    if (/^ +---$/.test(line) || (inYaml && /^( |$)/.test(line))) {
      inYaml = !/^ +\.\.\.$/.test(line);
      if (last?.status === 'failed' && !/^ +(---|\.\.\.)$/.test(line)) last.details += `${line}\n`;
      continue;
    }
    inYaml = false;
    if (line.startsWith('TAP version')) versions++;
    else if (/^\s*Bail out!/.test(line)) bailed = true;
    else if (plan) [planned, plans] = [planned + Number(plan), plans + 1];
    else if (match) {
      const skipped = /(^|\s)# *(skip|todo)\b/i.test(text);
      const name = text.replace(/(^|\s)# *(skip|todo|time=).*/i, '').trim();
      const status = skipped ? 'skipped' : not ? 'failed' : 'passed';
      if (!indent) counted++;
      last = isTape ? addAssertion(points, status, name) : { names: [name || 'test'], status, details: '' };
      if (!isTape && last) addPoint(last, indent.length, pending);
    } else if (isTape && line.startsWith('# ') && !TAPE_SUMMARY.test(line)) {
      const status = /^# (SKIP|TODO) /.test(line) ? 'skipped' : 'empty';
      points.push({ names: [line.replace(/^# (SKIP |TODO )?/, '')], status, details: '' });
    } else if (line.startsWith('# ') && !line.startsWith('# Subtest') && last?.status === 'failed') {
      last.details += `${line.slice(2)}\n`;
    }
  }
  const complete = !bailed && plans >= Math.max(versions, 1) && planned === counted;
  const crash = /^\w*Error\b.*(\n +at .*)+/m.exec(errors)?.[0];
  const running = points.at(-1);
  if (!complete && crash && running) Object.assign(running, { status: 'failed', details: crash });
  const tests = [...points, ...[...pending.values()].flat()].flatMap((point) => toCase(point, project) ?? []);
  return { tests, complete };
}

function addAssertion(tests: Point[], status: Point['status'], name: string): Point | undefined {
  const test = tests.at(-1);
  if (test && status === 'failed') test.details += `${name}\n`;
  if (test && test.status !== 'failed' && (status !== 'skipped' || test.status === 'empty')) test.status = status;
  return test;
}

/** A parent follows its subtests. It is a case of its own only if they do not explain its result. */
function addPoint(point: Point, indent: number, pending: Map<number, Point[]>): void {
  const siblings = pending.get(indent) ?? [];
  const children = [...pending].filter(([depth]) => depth > indent).flatMap(([, deeper]) => deeper);
  for (const depth of pending.keys()) if (depth > indent) pending.delete(depth);
  for (const child of children) {
    child.names.unshift(...point.names);
    siblings.push(child);
  }
  const explained = point.status !== 'failed' || children.some((child) => child.status === 'failed');
  if (children.length === 0 || !explained) siblings.push(point);
  pending.set(indent, siblings);
}

function toCase({ names, status, details }: Point, project: Project): TestCase | null {
  if (status === 'empty') return null;
  const [first = ''] = names;
  const file = /\.\w+$/.test(first) && project.read(first) !== undefined ? first : null;
  if (status !== 'failed') return testCase(null, names, { file, status });
  const neverRan =
    (file && names.length === 1) || /command not found|failed with status 127|Uncaught exception in/.test(details);
  return testCase(null, names, {
    file,
    status: neverRan ? 'errored' : classifyJavaScript(details, file),
    message: details,
  });
}

export const tap: Runner = {
  name: 'TAP',
  starts: /(?<![\w.=-]|(?:reporter|-R|--format) )(tape?|bats|ava|prove)(?![\w./-])/,
};
