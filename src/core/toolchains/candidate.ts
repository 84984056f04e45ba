/** Turns one shell statement into a command that we could run, or says why we cannot. */
import { shellQuote } from '../text/shell-quote.ts';
import { type CommandContext, type CommandInfo, type Kind, REASONS } from './ecosystem.ts';
import { explainCommand, noToolsUsed, strongestKind, type ToolsUsed, withoutWrappers } from './explain.ts';
import { type Folder, relativeDir } from './folder.ts';
import { provesNothing, type Statement, statementsOf } from './shell.ts';
import { joinWords } from './words.ts';

export interface Candidate {
  run: string;
  /** What the shell gets after the preludes. */
  body: string;
  folder: Folder;
  env: Record<string, string>;
  kind: Kind;
  source: string;
  meaning: CommandInfo;
  reach: ToolsUsed;
}

/** No reason means that the statement is not worth a mention. */
export interface Rejection {
  reason?: string;
  meaning: CommandInfo;
}

export function isCandidate(result: Candidate | Rejection): result is Candidate {
  return 'run' in result;
}

export function candidateOf(
  statement: Statement,
  folder: Folder,
  env: Record<string, string>,
  source: string,
): Candidate | Rejection {
  const place: CommandContext = { folder, env, isNested: !statement.words };
  const reach = noToolsUsed();
  const meanings = statement.commands.map((words) => explainCommand(words, place, reach));
  const meaning = statement.words ? (meanings[0] ?? {}) : compoundMeaning(meanings);
  if (meaning.isHousekeeping) return { meaning };
  const cannotFail = meaning.kind !== 'install' && provesNothing(statement.text) ? REASONS.cannotFail : undefined;
  const sideEffect = /^(install|build|test)$/.test(meaning.kind ?? '') ? undefined : reach.sideEffect;
  const reason = reach.refused ?? sideEffect ?? meaning.unwanted ?? cannotFail;
  if (reason || !meaning.kind) return { reason: reason ?? REASONS.notACheck, meaning };

  const { run, body, needs } = statement.words
    ? adapt(statement, meaning, place)
    : { run: statement.text, body: undefined, needs: [] };
  // Scripts that look for this variable behave differently on a developer's machine.
  const asInCi = [...reach.scriptFiles].some((path) =>
    folder.at(relativeDir(folder.dir, '')).text(path).includes('GITHUB_ACTIONS'),
  );
  return {
    run,
    body: body ?? `bash -eo pipefail -c ${shellQuote(run)}`,
    folder,
    env: { ...env, ...meaning.env, ...(asInCi && { GITHUB_ACTIONS: 'true' }) },
    kind: meaning.kind,
    source,
    meaning: { ...meaning, needs },
    reach,
  };
}

/** For a command that we wrote ourselves. */
export function candidateOfText(text: string, folder: Folder, source: string): Candidate | undefined {
  const results = statementsOf(text).map((statement) => candidateOf(statement, folder, {}, source));
  return results.find(isCandidate);
}

/** A setup command that `check` needs. It runs as it is written. */
export function neededBy(check: Candidate, words: string[]): Candidate {
  const run = joinWords(words);
  const env = Object.fromEntries(Object.entries(check.env).filter(([name]) => !(name in (check.meaning.env ?? {}))));
  return {
    ...check,
    run,
    body: run,
    env,
    kind: 'install',
    meaning: { isAdditive: true },
    reach: { ...check.reach, buildsSource: false },
  };
}

function compoundMeaning(meanings: CommandInfo[]): CommandInfo {
  const working = meanings.filter(({ isHousekeeping }) => !isHousekeeping);
  const unfit = working.find(({ kind, unwanted }) => unwanted || !kind);
  if (working.length === 0) return { isHousekeeping: true };
  return unfit
    ? { unwanted: unfit.unwanted, provides: unfit.provides }
    : { kind: strongestKind(working), isAdditive: true };
}

function adapt(
  { words = [] }: Statement,
  meaning: CommandInfo,
  place: CommandContext,
): { run: string; body: string; needs: string[][] } {
  const texts = words.map(({ text }) => text);
  const own = withoutWrappers(texts);
  const adapted = adaptInner(meaning.words ?? own, meaning, place);
  // A word that stays keeps its own quoting, so that globs and substitutions work as they did.
  const written = new Map(words.map(({ text, raw }) => [text, raw]));
  const [program = '', ...args] = adapted.map((word) => written.get(word) ?? joinWords([word]));
  const prefix = words
    .slice(0, texts.length - own.length)
    .map(({ raw }) => raw)
    .filter((word) => word !== 'time');
  const body = [...prefix, meaning.program ?? program, ...args].join(' ');
  const needsBash = /\{[^{}]*,[^{}]*\}|\$'/.test(body);
  return {
    run: [...prefix, program, ...args].join(' '),
    body: needsBash && !meaning.program ? `bash -c ${shellQuote(body)}` : body,
    needs: meaning.needs ?? [],
  };
}

/** In `uv run tox -e py313`, the command at the end is adapted too. */
function adaptInner(words: string[], { runs = '', name }: CommandInfo, place: CommandContext): string[] {
  const inner = name === undefined ? statementsOf(runs)[0]?.commands[0] : undefined;
  if (!inner || inner.length > words.length || words.slice(-inner.length).join('\0') !== inner.join('\0')) return words;
  const meaning = explainCommand(inner, place, noToolsUsed());
  const own = withoutWrappers(inner);
  return [...words.slice(0, -own.length), ...adaptInner(meaning.words ?? own, meaning, place)];
}
