/** Puts the runners' hooks together: the files to write, and the script that runs the command with them. */
import { posix } from 'node:path';
import { shellQuote } from '../../text/shell-quote.ts';
import type { HookContext, Runner } from './runner.ts';
import { RUNNERS } from './runners.ts';

/** Left out of a narrowed run. Linters that run on Node are stopped by its hook. */
const LINTERS = ['ruff', 'flake8', 'pylint', 'mypy', 'golangci-lint', 'staticcheck', 'shellcheck'];

/**
 * `without LIST PREFIX` drops entries from a list like PATH. `claim RUNNER` names a new report file, and takes our
 * hooks out of the environment, so that runs which the tests start are left alone.
 */
const FUNCTIONS = `
without() {
  rest=$1: kept=
  while [ -n "$rest" ]; do
    entry=\${rest%%:*} rest=\${rest#*:}
    case $entry in "$2" | "$2"/*) ;; *) kept=$kept:$entry ;; esac
  done
  kept=\${kept#:}
}
claim() {
  reports=$PULLWRIGHT_REPORTS
  report=$(mktemp "$reports/XXXXXX") && mv "$report" "$report.$1" && report=$report.$1
  unset PULLWRIGHT_REPORTS
  without "$PATH" "$hooks"; PATH=$kept
  without "\${PYTHONPATH-}" "$hooks"; PYTHONPATH=$kept
  option="--require \\"$hooks/preload.cjs\\" "
  case \${NODE_OPTIONS-} in *"$option"*) NODE_OPTIONS=\${NODE_OPTIONS%%"$option"*}\${NODE_OPTIONS#*"$option"} ;; esac
  [ -n "$PYTHONPATH" ] || unset PYTHONPATH
  [ -n "\${NODE_OPTIONS-}" ] || unset NODE_OPTIONS
}
`;

export interface HookedCommand {
  script: string;
  /** By path in the hooks' folder. */
  files: Record<string, string>;
}

/** `started` are the runners that the command is seen to start. Reports go to `reports`, beside the hooks' folder. */
export function withHooks(script: string, started: Runner[], context: HookContext): HookedCommand {
  // A runner without a reporting hook cannot take the others' hooks away from its tests.
  const runners = started.length > 0 && started.every((runner) => !runner.parse) ? started : RUNNERS;
  const all = runners.flatMap((runner) => runner.hooks?.(context) ?? []);
  const reports = posix.join(context.dir, '../reports');
  const linters = context.only.length > 0 ? LINTERS.map((name) => [name, 'exit 0']) : [];
  const shims = new Map([...all.flatMap((hooks) => Object.entries(hooks.shims ?? {})), ...linters] as [
    string,
    string,
  ][]);
  const files: Record<string, string> = Object.assign({}, ...all.map((hooks) => hooks.files));
  const setup = new Set([
    `export PULLWRIGHT_REPORTS=${shellQuote(reports)}`,
    ...all.flatMap((hooks) => hooks.setup ?? []),
  ]);
  for (const [program, code] of shims) {
    files[`shims/${program}/${program}`] = shim(program, code, context.dir);
    setup.add(
      `if command -v ${program} >/dev/null; then PATH=${shellQuote(`${context.dir}/shims/${program}`)}:$PATH; fi`,
    );
  }
  files['setup.sh'] = `${[...setup].join('\n')}\n`;
  const rewritten = all.reduce((text, hooks) => hooks.rewrite?.(text) ?? text, script);
  return { script: `. ${shellQuote(`${context.dir}/setup.sh`)}; ${rewritten}`, files };
}

/** A shim leaves PATH before it goes on, or a version manager's own shim would find it again. */
function shim(program: string, code: string, dir: string): string {
  return `#!/bin/sh
hooks=${shellQuote(dir)}
${FUNCTIONS}
without "$PATH" "$hooks/shims/${program}"; PATH=$kept
[ -n "\${PULLWRIGHT_REPORTS-}" ] || exec ${program} "$@"
${code}
exec ${program} "$@"
`;
}

/**
 * Copies all that the script prints on stdout to a file. In a plain pipe, a server that the tests leave running would
 * keep the shell from ending, so this waits two seconds at most for the copy.
 */
export function copyingOutput(script: string, file: string): string {
  const [copy, pipe, done] = [file, `${file}.pipe`, `${file}.done`].map(shellQuote);
  return [
    `mkfifo ${pipe} || exec /bin/sh -c ${shellQuote(script)}`,
    `{ tee ${copy} <${pipe}; : >${done}; } &`,
    `/bin/sh -c ${shellQuote(script)} >${pipe}`,
    'status=$? waits=0',
    `[ -e ${done} ] || sleep 0.001`,
    `while [ ! -e ${done} ] && [ $((waits += 1)) -le 200 ]; do sleep 0.01; done`,
    'exit $status',
  ].join('\n');
}
