import { withValue } from '../data-edits.ts';
import { type CommandContext, type CommandInfo, type Ecosystem, REASONS } from '../ecosystem.ts';
import { type Folder, stringAt, valueAt } from '../folder.ts';
import { privateLock, toolFromPyPI } from '../preludes.ts';
import { joinWords, splitOptions, withFlag, withoutOption } from '../words.ts';
import { explainInstall } from './pip.ts';
import {
  activate,
  activateByHand,
  hasExtensions,
  lacksPytest,
  namesForTests,
  pythonTool,
  toolInstall,
} from './python.ts';

const VALUED =
  /^(-p|--(python|(only-|no-)?group|(no-)?extra|with(-editable|-requirements)?|package|project|directory|resolution|from|env-file))$/;

export const uv: Ecosystem = {
  ...pythonTool('uv', 'uv run '),
  claims: (folder) => folder.has('uv.lock') || (folder.has('pyproject.toml') && isWorkspace(folder)),
  setup(folder) {
    const flags = [
      ...(folder.has('uv.lock') ? ['--locked'] : []),
      ...(isWorkspace(folder) ? ['--all-packages'] : []),
      ...namesForTests(folder, 'project', 'optional-dependencies').map((name) => `--extra ${name}`),
      ...namesForTests(folder, 'dependency-groups').flatMap((name) => (name === 'dev' ? [] : `--group ${name}`)),
    ];
    const declared = folder.text('pyproject.toml').replace(/\[tool\.pytest.*/g, '');
    return [
      ['uv sync', ...flags].join(' '),
      ...(!isWorkspace(folder) && lacksPytest(folder, declared) ? ['uv pip install pytest'] : []),
    ];
  },
  explain(words, place) {
    if (words[0] === 'uvx') return explainToolRun(words, 1);
    return words[0] === 'uv' ? explainUv(withoutPython(words), place) : undefined;
  },
  prelude: (folder, path, installs) => [
    ...toolFromPyPI('uv', 'uv'),
    ...activate(path),
    ...(installs ? [CREATE] : []),
    // Otherwise uv would replace the environment to get the version that .python-version names.
    'test ! -x "$VIRTUAL_ENV/bin/python" || export UV_PYTHON="$VIRTUAL_ENV/bin/python"',
    'uvx() { uv tool run "$@"; }',
    ...(folder.has('pyproject.toml') ? privateLock(folder, path, 'uv.lock', '.venv') : []),
  ],
  probe: 'uv --version',
  typedFirst: (path, installs) => (installs ? undefined : activateByHand(path, false)),
  ciOnlyVariables: /^UV_(PYTHON\w*|SYSTEM_PYTHON|CACHE_DIR|PROJECT_ENVIRONMENT|FROZEN|LOCKED|NO_SYNC)$/,
  installFiles: /(^|\/)uv\.(lock|toml)$/,
  installParts: {
    'uv.lock': (lock) =>
      [valueAt(lock, 'package')]
        .flat()
        .map((one) => (stringAt(one, 'source', 'registry') ? one : withValue(one, ['version'], undefined))),
  },
  machine: {
    variables: ['UV_NATIVE_TLS', 'UV_HTTP_TIMEOUT'],
    registryVariables: ['UV_INDEX_URL', 'UV_DEFAULT_INDEX'],
    inDataHome: ['uv/python', 'uv/tools'],
    settings: [
      { path: '.config/uv/uv.toml', keep: /^((extra-)?index-url|url|name|default|explicit|native-tls|exclude-newer)$/ },
    ],
  },
};

/** With the Python that the project names if that is installed or can be downloaded, and else with the machine's. */
const CREATE = [
  'test -x "$VIRTUAL_ENV/bin/python"',
  'uv venv --quiet --no-python-downloads "$VIRTUAL_ENV" 2>/dev/null',
  'UV_HTTP_RETRIES=0 UV_PYTHON_INSTALL_DIR="$tools/python" uv venv --quiet "$VIRTUAL_ENV"',
  'python3 -m venv "$VIRTUAL_ENV"',
  'exit',
].join(' || ');

function explainUv(words: string[], place: CommandContext): CommandInfo {
  const [, command = '', ...args] = words;
  const folder = place.folder.nearest('uv.lock') ?? place.folder;
  if (args.some((word) => /^--(upgrade|resolution)\b/.test(word)) && command !== 'pip')
    return { refused: REASONS.changesDependencies };
  if (command === 'sync')
    return {
      kind: 'install',
      words: sync(args, folder),
      isFullInstall: true,
      isAdditive: true,
      buildsSource: hasExtensions(folder),
    };
  if (command === 'run') {
    const [options, rest] = splitOptions(args, VALUED);
    const selection = withoutOption(
      options,
      '--with',
      '--with-editable',
      '--with-requirements',
      '--env-file',
      '--directory',
    ).filter((word) => !/^(--|-m|--(no-sync|isolated|no-project|exact))$/.test(word));
    const syncs = folder.nearest('pyproject.toml') && !options.some((word) => /^--no-(sync|project)$/.test(word));
    return {
      runs: joinWords(rest),
      words,
      env: { UV_NO_SYNC: '1' },
      needs: syncs && selection.length > 0 ? [sync(selection, folder)] : [],
    };
  }
  if (command === 'pip' && args[0] === 'install') return explainInstall(['uv', 'pip', 'install'], args.slice(1), place);
  if (command === 'tool') return args[0] === 'run' ? explainToolRun(words, 3) : toolInstall(args.slice(1));
  if (command === 'lock')
    return args.some((word) => /^--(check|locked)$/.test(word))
      ? { unwanted: REASONS.asksNetwork }
      : { unwanted: REASONS.changesDependencies };
  if (command === 'publish') return { refused: REASONS.publishes };
  if (/^(add|remove)$/.test(command)) return { unwanted: REASONS.changesDependencies };
  return /^(python|venv|cache|tree|pip)$/.test(command) ? { isHousekeeping: true } : {};
}

/** Several jobs share our one environment, so no sync removes what another has installed. */
function sync(args: string[], folder: Folder): string[] {
  const words = withFlag(['uv', 'sync', ...args.filter((word) => word !== '--no-editable')], '--inexact');
  return folder.has('uv.lock') && !words.includes('--locked') ? withFlag(words, '--frozen') : words;
}

function explainToolRun(words: string[], start: number): CommandInfo {
  const [options, [tool = '', ...args]] = splitOptions(words.slice(start), VALUED);
  const program = tool.replace(/[@=].*/, '');
  // tox has a prelude of its own.
  if (program === 'tox') return { runs: joinWords([program, ...args]), words: [program, ...args] };
  return { runs: joinWords([program, ...args]), needs: [['uv', 'tool', 'run', ...options, tool, '--version']] };
}

function withoutPython(words: string[]): string[] {
  const [options, rest] = splitOptions(words.slice(2), VALUED);
  return [...words.slice(0, 2), ...withoutOption(options, '--python', '-p'), ...rest];
}

function isWorkspace(folder: Folder): boolean {
  return valueAt(folder.data('pyproject.toml'), 'tool', 'uv', 'workspace') !== undefined;
}
