/** Runs a check so that its test runner leaves a report, and reads that report. */

import { mkdir, realpath, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { memoize } from '../core/memoize.ts';
import { compareText } from '../core/text/text.ts';
import { copyingOutput, withHooks } from '../core/toolchains/runners/hooks.ts';
import { parseJUnit } from '../core/toolchains/runners/junit.ts';
import { mergeReports } from '../core/toolchains/runners/merge.ts';
import type { Project, Runner } from '../core/toolchains/runners/runner.ts';
import { canNarrow, mayStopEarly, RUNNERS, runnersOf } from '../core/toolchains/runners/runners.ts';
import { isTap, parseTap, tap } from '../core/toolchains/runners/tap.ts';
import type { TestReport } from '../core/toolchains/runners/test-report.ts';
import type { Command, RepoFiles } from '../core/toolchains/toolchain.ts';
import type { ShellResult } from './process.ts';
import { listFiles, ReportReader } from './report-files.ts';

export interface TestJob {
  command: Command;
  files: RepoFiles;
  worktree: string;
  /** An empty folder outside the worktree, which the command can write at the same path. */
  reportDir: string;
  /** Run as few tests as cover these files, given from the repository's root. */
  only?: string[];
  /** Runs `/bin/sh -c` in `dir`, relative to the worktree, with `env` added to the usual variables. */
  exec(script: string, options: { dir: string; env: Record<string, string> }): Promise<ShellResult>;
}

export interface TestRun {
  result: ShellResult;
  /** Null when nothing readable came. */
  report: TestReport | null;
  /** A runner was held to `only`. */
  narrowed: boolean;
}

export async function runTests(job: TestJob): Promise<TestRun> {
  const { command, files } = job;
  const script = command.script ?? command.run;
  const options = { dir: command.dir, env: command.env };
  const runners = runnersOf(command, files);
  if (runners.length === 0 && command.kind !== 'test' && command.kind !== 'unknown') {
    return { result: await job.exec(script, options), report: null, narrowed: false };
  }

  const [root, dir] = await Promise.all([realpath(job.worktree), realpath(job.reportDir)]);
  const sources = new ReportReader(root);
  const texts = new Map<string, string | undefined>();
  const project: Project = { root, paths: files.paths, read: (path) => memoize(texts, path, () => sources.read(path)) };
  const only = job.only && canNarrow(command, files, job.only) ? job.only : [];
  const hooked = withHooks(script, runners, { project, only, dir: join(dir, 'hooks') });
  await mkdir(join(dir, 'reports'));
  for (const [name, text] of Object.entries(hooked.files)) {
    const path = join(dir, 'hooks', name);
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, text, { mode: 0o755 });
  }

  const mayPrintTap = runners.length === 0 || runners.includes(tap);
  const mayWriteXml = mayPrintTap || runners.some((runner) => runner.xmlReports);
  const listXml = async (): Promise<Map<string, string>> => (mayWriteXml ? listFiles(root, '.xml') : new Map());
  const oldXml = await listXml();
  const result = await job.exec(
    mayPrintTap ? copyingOutput(hooked.script, join(dir, 'stdout')) : hooked.script,
    options,
  );
  const newXml = [...(await listXml())].filter(([path, version]) => oldXml.get(path) !== version).map(([path]) => path);

  const reader = new ReportReader(dir);
  const written = await listFiles(dir, '', 'reports');
  const reports = [
    ...hookReports(written, reader, project),
    ...RUNNERS.flatMap((runner) => buildToolReports(runner, runners, newXml, result, project)),
  ];
  if (reports.length === 0) reports.push(...junitReports(newXml, project));
  if (mayPrintTap && (reports.length === 0 || runners.includes(tap)) && reader.search('stdout', isTap) !== false) {
    const results = parseTap(reader.read('stdout') ?? result.stdout, result.output, project);
    if (results) reports.push({ runner: tap.name, ...results });
  }
  const report = mergeReports(reports, project);
  if (report && (result.ended !== 'exited' || (result.exitCode !== 0 && mayStopEarly(command, files, reports))))
    report.complete = false;
  const wasHooked = RUNNERS.some(({ name, selects }) => selects && reports.some(({ runner }) => runner === name));
  return { result, report, narrowed: only.length > 0 && wasHooked && !written.has('reports/not-narrowed') };
}

/** In the order in which they were written, so that a test that runs twice gets the same ids each time. */
function hookReports(written: Map<string, string>, reader: ReportReader, project: Project): TestReport[] {
  const paths = [...written].sort(([, a], [, b]) => compareText(a, b)).map(([path]) => path);
  return RUNNERS.flatMap(({ name, parse }) =>
    paths
      .filter((path) => path.endsWith(`.${name.replace(/\W/g, '-')}`))
      .flatMap((path) => (parse ? { runner: name, ...parse(reader.read(path) ?? '', project) } : [])),
  );
}

function buildToolReports(
  runner: Runner,
  started: Runner[],
  xml: string[],
  result: ShellResult,
  project: Project,
): TestReport[] {
  const { name, xmlReports, readOutput } = runner;
  if (!xmlReports || !readOutput) return [];
  const reports = xml
    .filter((path) => xmlReports.test(path))
    .map((path) => parseJUnit(project.read(path) ?? '', project, path.slice(0, path.search(xmlReports))))
    .map((results) => ({ runner: name, ...(results ?? { tests: [], complete: false }) }));
  const told = readOutput(result.output, project);
  const ran = reports.length > 0 || (started.includes(runner) && told.tests.length > 0);
  return ran ? [...reports, { runner: name, ...told }] : [];
}

function junitReports(xml: string[], project: Project): TestReport[] {
  return xml.flatMap((path) => {
    const results = parseJUnit(project.read(path) ?? '', project);
    return results ? { runner: 'JUnit XML', ...results } : [];
  });
}
