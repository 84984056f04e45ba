import { type CommandContext, type CommandInfo, type Ecosystem, REASONS } from '../ecosystem.ts';
import { type Folder, stringsAt, tableAt, valueAt } from '../folder.ts';
import { joinWords, operands, withoutOption } from '../words.ts';
import {
  activate,
  activateByHand,
  createVenv,
  explainTool,
  FOR_TESTS,
  hasExtensions,
  lacksPytest,
  namesForTests,
  PYTHON_FILES,
  pythonTool,
} from './python.ts';

const REQUIREMENTS = [
  'requirements.txt',
  ...FOR_TESTS.flatMap((name) => [
    ...[`requirements-${name}.txt`, `requirements_${name}.txt`, `requirements/${name}.txt`],
    ...[`${name}-requirements.txt`, `${name}_requirements.txt`, `${name}/requirements.txt`],
  ]),
];
const VALUED =
  /^(-[rcfi]|--(requirement|constraint|group|find-links|(extra-)?index-url|upgrade-strategy|only-binary|no-binary|python|extra))$/;
/** Their preludes fetch these, or every environment has them. */
const INSTALLERS = /^(pip|uv|poetry|hatch|tox(-gh(-actions)?|-uv)?)([=<>~].*)?$/;

export const pip: Ecosystem = {
  ...pythonTool('pip'),
  ...PYTHON_FILES,
  needsNoManifest: true,
  // A requirements.txt alone is often there for a documentation site.
  claims: (folder) => folder.has('pyproject.toml') || folder.paths.some((path) => path.endsWith('.py')),
  setup(folder) {
    const wanted = pipArguments(folder);
    return [wanted.length > 0 ? joinWords(['pip', 'install', ...wanted]) : 'python3 -m venv .venv'];
  },
  explain(words, place) {
    const [program = '', ...args] = /^python[\d.]*$/.test(words[0] ?? '') && words[1] === '-m' ? words.slice(2) : words;
    if (/^(venv|virtualenv)$/.test(program))
      return { kind: 'install', isAdditive: true, words: ['python3', '-m', 'venv', '.venv'] };
    if (!/^pip3?$/.test(program)) {
      const meaning = explainTool(words, place);
      return meaning && { ...meaning, isShared: true };
    }
    if (args[0] === 'install') return explainInstall(['pip', 'install'], args.slice(1), place);
    return args[0] === 'uninstall' ? { unwanted: REASONS.changesDependencies } : { isHousekeeping: true };
  },
  prelude: (_, path, installs) => [
    ...activate(path),
    ...createVenv(installs),
    // uv makes environments without pip, and the next pip on the PATH would install outside the project.
    ...(installs ? ['test -x "$VIRTUAL_ENV/bin/pip" || python3 -m ensurepip --default-pip >&2 || exit'] : []),
  ],
  typedFirst: activateByHand,
  ciOnlyVariables: /^(PIP_(CACHE_DIR|USER|NO_INDEX)|VIRTUAL_ENV)$/,
  installFiles:
    /(^|\/)(pyproject\.toml|setup\.(py|cfg)|requirements\/[^/]+\.txt|([^/]*[-_])?(requirements|constraints)([-_.][^/]*)?\.txt)$/,
  litter: [
    '__pycache__/',
    '*.pyc',
    '.coverage',
    '.coverage.*',
    '/coverage.xml',
    '.pytest_cache/',
    '.mypy_cache/',
    '.ruff_cache/',
    '.hypothesis/',
  ],
  downloads: ['.venv/', '*.egg-info/'],
  machine: {
    variables: ['PYENV_VERSION', 'PIP_DEFAULT_TIMEOUT', 'PIP_DISABLE_PIP_VERSION_CHECK'],
    pathVariables: ['PYENV_ROOT'],
    registryVariables: ['PIP_INDEX_URL', 'PIP_EXTRA_INDEX_URL', 'PIP_TRUSTED_HOST'],
    certificateVariables: ['REQUESTS_CA_BUNDLE', 'PIP_CERT'],
    inHome: ['.pyenv'],
    inDataHome: ['pipx/venvs', 'pipx/shared'],
    installationSigns: ['pyvenv.cfg', 'conda-meta'],
    settings: ['.config/pip/pip.conf', '.pip/pip.conf'].map((path) => ({
      path,
      movedTo: (env) => (path.startsWith('.config') ? env.PIP_CONFIG_FILE : undefined),
      keep: /^((extra-)?index[-_]url|trusted[-_]host|cert|proxy|timeout|retries|(only|no|prefer)-binary)$/,
    })),
  },
};

/** The project itself is installed as editable, so that the tests see the worktree's source. */
export function explainInstall(command: string[], given: string[], { folder, isNested }: CommandContext): CommandInfo {
  const args = withoutOption(given, '--python').filter((word) => !/^--(user|system|break-system-packages)$/.test(word));
  const packages = operands(args, VALUED);
  const fromFiles = args.some((word) => /^(-r|--requirement|--group)/.test(word));
  if (!fromFiles && packages.every((spec) => INSTALLERS.test(spec))) return { isHousekeeping: true };
  if (packages.some((spec) => /\.(whl|tar\.gz)(\[.*)?$|^dist\//.test(spec)))
    return { unwanted: 'it installs a package that another job builds' };

  const local = packages.filter((spec) => /^\.|^[\w-]+\/[\w/-]*(\[.*)?$/.test(spec));
  const copied = local.filter((spec) => !/^(-e|--editable)$/.test(args[args.indexOf(spec) - 1] ?? ''));
  const words = [...command, ...args.flatMap((word) => (copied.includes(word) ? ['-e', word] : word))];
  const files = args.filter((word) => word.endsWith('.txt')).map((path) => folder.text(path));
  const isCopied = (isNested && copied.length > 0) || files.some((text) => /^\.(\[.*\])?\s*$/m.test(text));
  const installsProject = local.length > 0 || files.some((text) => /^(-e )?\./m.test(text));
  return {
    kind: 'install',
    words,
    // Older versions of pip do not know dependency groups.
    needs: command[0] === 'pip' && args.includes('--group') ? [['pip', 'install', 'pip>=25.1']] : [],
    isAdditive: true,
    isFullInstall: installsProject || args.includes('requirements.txt'),
    buildsSource: isCopied || (installsProject && hasExtensions(folder)),
  };
}

/** Empty when the project needs nothing installed. */
function pipArguments(folder: Folder): string[] {
  const data = folder.data('pyproject.toml');
  const files = REQUIREMENTS.filter((path) => /^[ \t]*[^#\s]/m.test(folder.text(path)));
  const tools = [
    ...groupRequirements(data, namesForTests(folder, 'dependency-groups')),
    ...stringsAt(data, 'tool', 'uv', 'dev-dependencies'),
  ];
  const setuptools = `${folder.text('setup.py')}\n${folder.text('setup.cfg')}`;
  const declared = namesForTests(folder, 'project', 'optional-dependencies');
  const found = FOR_TESTS.filter(
    (name) => declared.includes(name) || new RegExp(`["']${name}["']: |^${name} =`, 'm').test(setuptools),
  );
  // `dev` tends to hold much that the tests do not need.
  const extras = found.length > 1 ? found.filter((name) => name !== 'dev') : found;
  const ofExtras = extras.flatMap((name) => stringsAt(data, 'project', 'optional-dependencies', name));
  // An application's pyproject.toml often lists dependencies without being a package that pip could build.
  const own =
    folder.has('setup.py') || valueAt(data, 'build-system') !== undefined
      ? ['-e', extras.length > 0 ? `.[${extras.join(',')}]` : '.']
      : [...stringsAt(data, 'project', 'dependencies'), ...ofExtras];
  const listed = [...files.map((path) => folder.text(path)), ...tools, ...ofExtras, ...own].join('\n');
  return [
    ...files.flatMap((path) => ['-r', path]),
    ...tools,
    ...own,
    ...(lacksPytest(folder, listed) ? ['pytest'] : []),
  ];
}

function groupRequirements(data: unknown, names: string[]): string[] {
  const groups = tableAt(data, 'dependency-groups');
  const reached = new Set(names);
  for (const name of reached) {
    for (const entry of [valueAt(groups, name)].flat()) {
      for (const included of stringsAt(entry, 'include-group')) reached.add(included);
    }
  }
  return [...new Set([...reached].flatMap((name) => stringsAt(groups, name)))];
}
