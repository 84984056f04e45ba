/** What pip, uv, Poetry, Hatch and tox share: the project's own .venv, its tests, and the tools that run in it. */
import { posix } from 'node:path';
import { shellQuote } from '../../text/shell-quote.ts';
import { pick, restoreKeys, restoreMatches } from '../data-edits.ts';
import { type CommandContext, type CommandInfo, type Ecosystem, type Kind, REASONS } from '../ecosystem.ts';
import { type Folder, stringAt, tableAt, valueAt } from '../folder.ts';
import type { ActionStep } from '../toolchain.ts';
import { joinWords, splitOptions, withFlag, withoutOption } from '../words.ts';

/** What projects call the extra, group or requirements file that their tests need. */
export const FOR_TESTS = ['dev', 'test', 'tests', 'testing'];
export const PROJECT_FILES = ['pyproject.toml', 'setup.py', 'setup.cfg'];

const TEST_FILE = /(^|\/)(tests?|test_[^/]*|[^/]*_test)\.py$/;
const NOT_OURS = /(^|\/)(fixtures|testdata|examples|templates|vendor|third_party|node_modules|\.?venv)\//;
const TOOLS: [RegExp, Kind][] = [
  [/^(pytest|py\.test|unittest|nose2|stestr|trial)$/, 'test'],
  [/^(mypy|pyright|basedpyright|ty|pyrefly)$/, 'types'],
  [/^(ruff|flake8|pylint|black|isort|pycodestyle|pydocstyle|pyflakes|codespell|bandit|yamllint)$/, 'lint'],
];

/** The part of an ecosystem that is the same for each. `runner` goes before a program of the project's environment. */
export function pythonTool(name: string, runner = ''): Omit<Ecosystem, 'setup' | 'explain'> {
  return {
    name,
    family: 'python',
    manifests:
      /^(pyproject\.toml|setup\.(py|cfg)|tox\.ini|pytest\.ini|manage\.py|((dev|tests?)[-_])?requirements([-_]\w+)?\.txt)$/,
    isSeparate: (inner, outer) => inner.has(...PROJECT_FILES) && !outer.has(...PROJECT_FILES),
    checks: (folder) => testCommands(folder).map((command) => [runner + command]),
    actionSteps: setUpPython,
    hosts: ['pypi.org', 'files.pythonhosted.org'],
  };
}

export const PYTHON_FILES = {
  installParts: {
    'pyproject.toml': (data: unknown) => [
      pick(
        valueAt(data, 'project'),
        /^(name|requires-python|(optional-)?dependencies|dynamic|(gui-)?scripts|entry-points)$/,
      ),
      pick(data, /^(build-system|dependency-groups)$/),
      pick(valueAt(data, 'tool'), /^(uv|setuptools|pdm|flit|maturin|tox)$/),
      pick(
        valueAt(data, 'tool', 'poetry'),
        /^(name|packages|group|extras|source|scripts|plugins|(dev-)?dependencies)$/,
      ),
      pick(valueAt(data, 'tool', 'hatch'), /^(envs|build)$/),
    ],
  },
  checkFiles:
    /(^|\/)(\.?pytest\.(ini|toml)|\.?mypy\.ini|noxfile\.py|\.?ruff\.toml|\.flake8|\.coveragerc|pyrightconfig\.json)$/,
  restore: {
    'pyproject.toml': restoreKeys('toml', (base) => [
      ...['pytest', 'coverage', 'mypy', 'pyright', 'ruff', 'tox', 'poe'].map((tool) => ['tool', tool]),
      ...Object.keys(tableAt(base, 'tool', 'hatch', 'envs')).map((env) => ['tool', 'hatch', 'envs', env, 'scripts']),
    ]),
    'setup.cfg': restoreMatches(/^\[(tool:pytest|flake8|mypy[^\]]*|coverage:\w+)\].*(\n(?!\[).*)*/gm),
  },
} satisfies Partial<Ecosystem>;

/** CI's Python is the job's own to install into. Ours is the project's .venv. */
export function activate(path: string): string[] {
  return [`export VIRTUAL_ENV="$(cd ${shellQuote(path)} && pwd)/.venv"`, 'export PATH="$VIRTUAL_ENV/bin:$PATH"'];
}

export function activateByHand(path: string, creates: boolean): string {
  const venv = shellQuote(posix.join(path, '.venv'));
  return `${creates ? `python3 -m venv ${venv} && ` : ''}. ${venv}/bin/activate`;
}

export function createVenv(installs: boolean): string[] {
  return installs ? ['test -x "$VIRTUAL_ENV/bin/python" || python3 -m venv "$VIRTUAL_ENV" || exit'] : [];
}

/** Those of the usual names that this table of pyproject.toml has. */
export function namesForTests(folder: Folder, ...keys: string[]): string[] {
  return FOR_TESTS.filter((name) => name in tableAt(folder.data('pyproject.toml'), ...keys));
}

/** An editable install does not follow changes to compiled code. */
export function hasExtensions(folder: Folder): boolean {
  const backend = stringAt(folder.data('pyproject.toml'), 'build-system', 'build-backend');
  return /maturin|meson|scikit/.test(backend) || /ext_modules|rust_extensions/.test(folder.text('setup.py'));
}

/** Whether the tests need pytest and no manifest installs it. */
export function lacksPytest(folder: Folder, installed: string): boolean {
  return testCommands(folder).some((command) => command.endsWith('pytest')) && !/\bpytest/i.test(installed);
}

export function hasPythonTests(folder: Folder): boolean {
  return testFiles(folder).length > 0;
}

/** The programs that run in the project's environment. */
export function explainTool(words: string[], place: CommandContext): CommandInfo | undefined {
  const [program = '', ...args] = words;
  if (/^python[\d.]*$/.test(program)) return explainPython(words);
  if (program === 'coverage') {
    if (args[0] !== 'run') return { unwanted: 'it reports coverage' };
    const [options, rest] = splitOptions(args.slice(1), /^--(source|include|omit|rcfile)$/);
    return { runs: joinWords(options.includes('-m') ? rest : ['python', ...rest]) };
  }
  if (/^(twine|flit)$/.test(program) && /^(upload|publish)$/.test(args[0] ?? '')) return { refused: REASONS.publishes };
  if (/^(sphinx-build|mkdocs)$/.test(program)) return { unwanted: REASONS.documentation };
  if (/^(pipx|pdm|pipenv|conda|mamba|pixi|nox|pre_commit)$/.test(program)) return explainOtherManager(words);
  const kind = TOOLS.find(([pattern]) => pattern.test(program))?.[1];
  const formats = /^(black|isort)$/.test(program) || (program === 'ruff' && args[0] === 'format');
  if (formats && !args.some((word) => /^(--check(-only)?|--diff|-c)$/.test(word))) return { refused: REASONS.rewrites };
  if (args.includes('--exit-zero')) return { unwanted: REASONS.cannotFail };
  if (program === 'flake8' && !place.isNested && (args.includes('.') || args.length === 0)) {
    return { kind, words: [...words, '--extend-exclude=.venv'] };
  }
  if (program === 'pytest') {
    const toTheEnd = withoutOption(words, '--maxfail').filter((word) => !/^(-x|--exitfirst)$/.test(word));
    // Otherwise one file that cannot be imported keeps every test from running.
    return { kind, words: withFlag(toTheEnd, '--continue-on-collection-errors') };
  }
  return kind && { kind };
}

function explainPython(words: string[]): CommandInfo {
  const [options, rest] = splitOptions(words.slice(1), /^-[WX]$/);
  const [script = '', command = ''] = rest;
  const adapted = words.with(0, words[0] === 'python' ? 'python' : 'python3');
  if (options.some((option) => /^-\w*c$/.test(option))) return { isHousekeeping: true };
  // The preludes put these on the PATH, and not into the project's environment.
  if (options.some((option) => /^-\w*m$/.test(option)))
    return { runs: joinWords(rest), words: /^(tox|uv|poetry|hatch)$/.test(script) ? rest : adapted };
  if (/(manage|setup)\.py$/.test(script)) return { kind: command === 'test' ? 'test' : undefined, words: adapted };
  return { name: posix.basename(script), words: adapted };
}

function explainOtherManager([program = '', command, ...args]: string[]): CommandInfo {
  if (program !== 'pipx' || command !== 'install') return { refused: REASONS.needsTool(program) };
  return toolInstall(args);
}

/** For `pipx install` and its like. The preludes fetch the tools that have an ecosystem. */
export function toolInstall(args: string[]): CommandInfo {
  const names = splitOptions(args, /^--python$/)[1]
    .slice(0, 1)
    .map((spec) => spec.replace(/[^\w-].*/, ''));
  const provides = names.filter((name) => !/^(uv|poetry|hatch|tox|rust-just)$/.test(name));
  return provides.length > 0 ? { unwanted: REASONS.installsTool, provides } : { isHousekeeping: true };
}

function testFiles(folder: Folder): string[] {
  return folder.paths.filter((path) => TEST_FILE.test(path) && !NOT_OURS.test(path));
}

function testCommands(folder: Folder): string[] {
  const tests = testFiles(folder);
  if (tests.length === 0) return [];
  const settings = [
    ...PROJECT_FILES,
    'tox.ini',
    ...folder.paths.filter((path) => /^[^/]*requirements[^/]*\.txt$/.test(path)),
  ];
  const usesPytest =
    folder.paths.some((path) => /(^|\/)(conftest\.py|\.?pytest\.(ini|toml))$/.test(path) && !NOT_OURS.test(path)) ||
    settings.some((path) => /^[^#\n]*\bpytest\b/m.test(folder.text(path)));
  if (!usesPytest && folder.has('manage.py')) return ['python3 manage.py test'];
  // unittest finds no tests that are written for pytest, and before Python 3.12 it then passes.
  const samples = usesPytest ? [] : tests.slice(0, 10).map((path) => folder.text(path));
  const isUnittest =
    samples.some((text) => text.includes('TestCase')) &&
    !samples.some((text) => /^(def test|import pytest)/m.test(text));
  const isInstalled = folder.has('setup.py') || valueAt(folder.data('pyproject.toml'), 'build-system') !== undefined;
  const python = `${!isInstalled && folder.paths.some((path) => /^src\/.*\.py$/.test(path)) ? 'env PYTHONPATH=src:. ' : ''}python3`;
  return isUnittest
    ? discoveries(folder, tests).map((flags) => `${python} -m unittest discover${flags}`)
    : [`${python} -m pytest`];
}

/** Discovery descends only into packages, so each other folder of tests is a start of its own. */
function discoveries(folder: Folder, tests: string[]): string[] {
  const flags = tests.map((path) => {
    let start = posix.dirname(path);
    while (start !== '.' && folder.has(`${start}/__init__.py`)) start = posix.dirname(start);
    const pattern = posix.basename(path).startsWith('test') ? '' : " -p '*_test.py'";
    return `${start === '.' ? '' : ` -s ${shellQuote(start.replace(/^-/, './-'))}`}${pattern}`;
  });
  return [...new Set(flags)];
}

function setUpPython(folder: Folder, ci: (action: string) => Record<string, string>): ActionStep[] {
  const inCi = ci('actions/setup-python');
  const file = inCi['python-version-file'] ?? folder.nearest('.python-version')?.pathOf('.python-version');
  const named =
    inCi['python-version'] ?? ci('astral-sh/setup-uv')['python-version'] ?? (file ? undefined : requiredPython(folder));
  return [
    {
      uses: 'actions/setup-python@v6',
      with: named ? { 'python-version': named } : { 'python-version-file': file ?? '' },
    },
  ];
}

/** In the notation of npm's ranges, which is the one that the action reads. */
function requiredPython(folder: Folder): string {
  const data = folder.data('pyproject.toml');
  const required =
    stringAt(data, 'project', 'requires-python') || stringAt(data, 'tool', 'poetry', 'dependencies', 'python');
  const clauses = required
    .replaceAll(' ', '')
    .split(',')
    .filter((clause) => !clause.startsWith('!='));
  const range = clauses.map((clause) =>
    clause
      .replace(/^~=(?=\d+\.\d+$)/, '^')
      .replace(/^~=/, '~')
      .replace(/^===?/, ''),
  );
  return range.join(' ') || '3.x';
}
