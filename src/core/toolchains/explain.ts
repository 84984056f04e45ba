/** Tells what a shell statement does, by following it through scripts, targets and script files. */
import { posix } from 'node:path';
import { type CommandContext, type CommandInfo, type Ecosystem, type Kind, REASONS } from './ecosystem.ts';
import { ECOSYSTEMS } from './ecosystems/index.ts';
import { kindOfName, whyUnwanted } from './names.ts';
import { statementsOf } from './shell.ts';
import { joinWords, splitOptions } from './words.ts';

/** All that a statement runs, also through scripts and targets. */
export interface ToolsUsed {
  ecosystems: Set<Ecosystem>;
  /** Those of shared tools, which stand in where no project of their family is near. */
  fallbacks: Ecosystem[];
  families: Set<string>;
  /** The families whose test runners it starts. */
  tested: Set<string>;
  /** Each command and script name, and whether it runs whatever the conditions. */
  commands: Map<string, boolean>;
  programs: Set<string>;
  scriptFiles: Set<string>;
  refused?: string;
  /** What rules out a lint step, though a build or a suite may do it on the side. */
  sideEffect?: string;
  installs?: boolean;
  buildsSource?: boolean;
  isFullInstall?: boolean;
}

const MAX_COMMANDS = 1000;
const MAX_DEPTH = 20;
const ASSIGNMENT = /^[A-Za-z_]\w*=/;
const WRAPPERS = /^(env|time|nice|exec|timeout|cross-env|xargs|retry)$/;
const HOUSEKEEPING =
  /^(echo|printf|ls|pwd|cat|set|which|command|type|true|:|test|\[\[?|exit|printenv|uname|df|free|nproc|date|tee|grep|head|tail|sort|tr|wc|find|sleep|cd|export|source|\.|unset|ulimit)$/;
const REFUSED: [RegExp, string][] = [
  [/^(sudo|apt|apt-get|brew|choco|apk|yum|dnf|snap)( |$)/, 'it needs sudo'],
  [/^(docker|docker-compose|podman|kubectl|helm|kind)( |$)/, 'it needs containers'],
  [/^(git push|gh|aws|gcloud|az|ssh|scp|codecov|coveralls|goreleaser)( |$)/, REASONS.publishes],
  [/^(curl|wget) /, 'it downloads something that no manifest names'],
  [/^git diff .*--(exit-code|quiet)/, REASONS.comparesWithCommit],
  [/^xvfb-run /, 'it needs a display'],
  [/^(nodemon|chokidar|onchange|watchexec|ptw|pytest-watch) | --watch(All)?(?![\w-]|[= ]false)/, REASONS.watches],
  [/ --(updateSnapshot|(test-)?update-snapshots?|snapshot-update)(?![\w-]|=false)/, REASONS.updatesSnapshots],
  [/ --(fix|write|apply|apply-unsafe)(?![\w-]|=false)/, REASONS.rewrites],
];
const FROM_ACTIONS =
  /^(pre-commit|prek|shellcheck|shfmt|actionlint|zizmor|hadolint|typos|buf|protoc|taplo|lychee|mise|nix(-shell)?|task|bazel|pwsh)$/;
const BY_PRIORITY: Kind[] = ['test', 'unknown', 'types', 'lint', 'build', 'install'];

export function noToolsUsed(): ToolsUsed {
  return {
    ecosystems: new Set(),
    fallbacks: [],
    families: new Set(),
    tested: new Set(),
    commands: new Map(),
    programs: new Set(),
    scriptFiles: new Set(),
  };
}

/** The words from the program on, without assignments and wrappers such as `timeout 60`. */
export function withoutWrappers(words: string[]): string[] {
  const start = words.findIndex(
    (word, index) => !ASSIGNMENT.test(word) && !WRAPPERS.test(word) && !(index > 0 && /^(-|\d+[smh]?$)/.test(word)),
  );
  return start < 0 ? [] : words.slice(start);
}

/** Adds what the command gets to into `reach`. The meaning is empty for a program that we do not know. */
export function explainCommand(allWords: string[], place: CommandContext, reach: ToolsUsed, depth = 0): CommandInfo {
  const words = withoutWrappers(allWords);
  if (words.length === 0) return { isHousekeeping: true };
  if (words.length > MAX_COMMANDS) return {};
  const key = `${place.folder.dir}: ${words.join(' ')}`;
  if (reach.commands.has(key) || reach.commands.size > MAX_COMMANDS || depth > MAX_DEPTH) return {};
  reach.commands.set(key, !place.isConditional);
  reach.programs.add(posix.basename(words[0] ?? ''));

  const { meaning, ecosystem } = lookUp(words, place, reach);
  if (ecosystem && !meaning.isHousekeeping) {
    reach.families.add(ecosystem.family);
    if (meaning.isShared) reach.fallbacks.push(ecosystem);
    else reach.ecosystems.add(ecosystem);
  }
  if (ecosystem && meaning.name) reach.commands.set(scriptKey(ecosystem, place, meaning), !place.isConditional);
  if (meaning.refused === REASONS.rewrites || meaning.refused === REASONS.comparesWithCommit)
    reach.sideEffect ??= meaning.refused;
  else reach.refused ??= meaning.refused;
  reach.installs ||= meaning.kind === 'install';
  reach.buildsSource ||= meaning.buildsSource;
  reach.isFullInstall ||= meaning.isFullInstall;

  const within = { ...place, folder: meaning.runsIn ?? place.folder, isNested: true };
  const inner = explainScript(meaning.runs ?? '', within, reach, depth + 1);
  const kind = meaning.kind ?? kindOfScript(meaning.name, inner);
  if (ecosystem && kind === 'test' && !inner.some((one) => one.kind === 'test')) reach.tested.add(ecosystem.family);
  // A runner such as `uv run x` is as unwanted as x.
  const wrapped = meaning.name === undefined && inner.length === 1 ? inner[0] : undefined;
  const unwanted =
    meaning.unwanted ?? wrapped?.unwanted ?? whyUnwanted(meaning.name ?? '') ?? unwantedPurpose(kind, inner);
  const needs = [...(meaning.needs ?? []), ...(wrapped?.needs ?? [])];
  return { ...meaning, kind, unwanted, needs, isHousekeeping: meaning.isHousekeeping ?? wrapped?.isHousekeeping };
}

/** One name for a script, however it is called. */
function scriptKey({ family }: Ecosystem, { folder }: CommandContext, { name, runsIn = folder }: CommandInfo): string {
  return `${runsIn.dir}: ${family} script ${name}`;
}

export function strongestKind(meanings: CommandInfo[]): Kind | undefined {
  return BY_PRIORITY.find((kind) => meanings.some((meaning) => meaning.kind === kind));
}

function explainScript(script: string, start: CommandContext, reach: ToolsUsed, depth: number): CommandInfo[] {
  let place = start;
  return statementsOf(script).flatMap(({ text, commands }) =>
    commands.map((words) => {
      const [program, target = '$'] = words;
      if (program === 'cd' && !target.includes('$')) place = { ...place, folder: place.folder.at(target) };
      const isConditional = start.isConditional || /^(if|case|test|\[\[?) |\(\) *\{/.test(text);
      return explainCommand(words, { ...place, isConditional }, reach, depth);
    }),
  );
}

/** A script called `test` that only starts a browser, or one called `build` that only makes the manual. */
function unwantedPurpose(kind: Kind | undefined, inner: CommandInfo[]): string | undefined {
  if (inner.some((one) => one.kind === kind && !one.unwanted)) return undefined;
  return inner.find(({ unwanted }) => unwanted === REASONS.browser || unwanted === REASONS.documentation)?.unwanted;
}

function kindOfScript(name: string | undefined, inner: CommandInfo[]): Kind | undefined {
  const byContent = strongestKind(inner);
  if (name === undefined) return byContent;
  const byName = kindOfName(name);
  // A type check that runs a test on the side must not pass for the project's suite.
  const isSideTest = (byName === 'lint' || byName === 'types') && inner.some(({ kind }) => kind === byName);
  if (byContent === 'test' && !isSideTest) return byContent;
  if (byName === 'install' && byContent && byContent !== 'build') return byContent;
  return (
    byName ??
    (byContent === 'install' ? undefined : byContent) ??
    (/^(ci|check|verify|validate)$/.test(name) ? 'unknown' : /check/.test(name) ? 'lint' : undefined)
  );
}

function lookUp(
  words: string[],
  place: CommandContext,
  reach: ToolsUsed,
): { meaning: CommandInfo; ecosystem?: Ecosystem } {
  const [program = '', ...args] = words;
  if (HOUSEKEEPING.test(program) || /^(--version|-version|version|-V|--help)$/.test(args.join(' '))) {
    return { meaning: { isHousekeeping: true } };
  }
  const line = words.join(' ');
  const refused = REFUSED.find(([pattern]) => pattern.test(line))?.[1];
  if (refused) return { meaning: { refused } };
  if (/^cp \.env\.\w+ \.env$/.test(line)) return { meaning: { kind: 'install', isAdditive: true } };
  if (/^mkdir (-p )?\w[\w/-]*$/.test(line) && !place.isNested)
    return { meaning: { kind: 'install', isAdditive: true, words: ['mkdir', '-p', ...args.slice(-1)] } };
  if (FROM_ACTIONS.test(program)) return { meaning: { refused: REASONS.needsTool(program) } };
  if (/^git (config|log|status|fetch|submodule|lfs|rev-parse)\b/.test(line))
    return { meaning: { isHousekeeping: true } };

  // A path into installed packages, or a Makefile's variable for one, leads to an ordinary tool.
  const tool = program.replace(/^.*(\/\.?bin\/|\$\{\w+\}\/?(?=\w))/, '');
  for (const ecosystem of ECOSYSTEMS) {
    const meaning = ecosystem.explain(words, place);
    if (meaning) return { meaning, ecosystem };
    const other = tool === program || place.folder.has(program) ? undefined : ecosystem.explain([tool, ...args], place);
    if (other) return { meaning: { ...other, words: undefined }, ecosystem };
  }
  return { meaning: explainScriptFile(words, place, reach) };
}

function explainScriptFile(words: string[], { folder }: CommandContext, reach: ToolsUsed): CommandInfo {
  const hasShell = /^(ba|da)?sh$/.test(words[0] ?? '');
  const [options, [path = '', ...args]] = hasShell ? splitOptions(words.slice(1)) : [[], words];
  if (options.some((option) => /^-\w*c$/.test(option))) return { runs: path };
  if (!(hasShell || path.includes('/')) || !folder.has(path)) return {};
  if (path.endsWith('.ps1')) return { refused: REASONS.needsTool('PowerShell') };
  reach.scriptFiles.add(folder.pathOf(path));
  const text = folder.text(path);
  if (/^#!.*\b(zsh|fish)\b/.test(text)) return { refused: REASONS.needsTool('another shell') };
  const isShell = hasShell || /^#!.*\b(ba|da)?sh\b/.test(text) || path.endsWith('.sh');
  const name = [posix.basename(path), ...args.filter((word) => /^[\w-]+$/.test(word))].join(' ');
  return { name, runs: isShell ? text.replaceAll('"$@"', () => joinWords(args)) : undefined };
}
