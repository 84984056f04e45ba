import { type CommandInfo, type Ecosystem, REASONS } from '../ecosystem.ts';
import { type Folder, stringAt, valueAt } from '../folder.ts';
import { toolFromPyPI } from '../preludes.ts';
import { joinWords, optionValue, withoutOption } from '../words.ts';
import { namesForTests, pythonTool } from './python.ts';

const PYTHON_FACTOR = /^(py(py)?[\d.]*t?|\d\.\d+t?)(?=-|$)/;
/** A command for some factors only. In the default section it is another environment's. */
const FACTOR_LINE = /^[ \t]*[\w!,-]+: .*/gm;
const FACTOR_PREFIX = /^[ \t]*[\w!,-]+: /gm;

export const tox: Ecosystem = {
  ...pythonTool('tox'),
  // Where the project names its test dependencies itself, running pytest directly is quicker and shows more.
  claims: (folder) =>
    /^\[testenv\]/m.test(folder.text('tox.ini')) &&
    commandsOfEnv(folder, 'py') !== '' &&
    namesForTests(folder, 'project', 'optional-dependencies').length +
      namesForTests(folder, 'dependency-groups').length ===
      0,
  isolates: true,
  setup: () => [],
  checks: () => [['tox -e py']],
  explain(given, { folder, env }): CommandInfo | undefined {
    if (given[0] !== 'tox') return undefined;
    if (given.includes('--notest')) return { isHousekeeping: true };
    const label = optionValue(given, '-f', '-m');
    const named = optionValue(given, '-e') ?? env.TOXENV ?? env.TOX_ENV ?? 'py';
    if (named.includes('$')) return { unwanted: REASONS.unevaluated };
    // CI names a Python version. We have the one that is installed.
    const names = [...new Set((named || 'py').split(',').map((name) => name.replace(PYTHON_FACTOR, 'py')))];
    const rest = withoutOption(given, '-e', '--installpkg').filter((word) => word !== '--skip-pkg-install');
    const end = rest.includes('--') ? rest.indexOf('--') : rest.length;
    const options = [...rest.slice(0, end), ...(label && !PYTHON_FACTOR.test(label) ? [] : ['-e', names.join(',')])];
    const selected = label && PYTHON_FACTOR.test(label) ? withoutOption(options, '-f', '-m') : options;
    const name = label && !PYTHON_FACTOR.test(label) ? label : names.join(',').replace(/^py\b/, 'test');
    const runs = (label ? [label] : names).map((one) => commandsOfEnv(folder, one)).join('\n');
    return { name, runs, words: [...selected, ...rest.slice(end)], needs: [[...selected, '--notest']] };
  },
  prelude(folder) {
    const settings = folder.text('tox.ini') + folder.text('tox.toml') + folder.text('pyproject.toml');
    // By default each run has pip build the project from an sdist, which downloads the build backend again.
    const asWheel = /^(package|use_?develop) *=/m.test(settings) ? [] : ['export TOX_OVERRIDE=testenv.package=wheel'];
    return [...toolFromPyPI('tox', 'tox', ...(settings.includes('uv-venv') ? ['tox-uv'] : [])), ...asWheel];
  },
  ciOnlyVariables: /^TOX_?ENV$/,
  installFiles: /(^|\/)tox\.(ini|toml)$/,
  checkFiles: /(^|\/)tox\.(ini|toml)$/,
  downloads: ['.tox/'],
};

function commandsOfEnv(folder: Folder, name: string): string {
  const toml = folder.has('tox.toml') ? folder.data('tox.toml') : valueAt(folder.data('pyproject.toml'), 'tool', 'tox');
  const listed = valueAt(toml, 'env', name, 'commands') ?? valueAt(toml, 'env_run_base', 'commands');
  if (Array.isArray(listed))
    return listed.map((words) => joinWords([words].flat().filter((word) => typeof word === 'string'))).join('\n');

  const sections = (folder.text('tox.ini') || stringAt(toml, 'legacy_tox_ini')).split(/^(?=\[)/m);
  const own = sections.filter((text) => {
    const header = /^\[testenv:(.*)\]/.exec(text)?.[1] ?? '';
    return header === name || (name !== 'py' && header.split(/[-{},]/).includes(name));
  });
  const chosen = own.length === 0 && name === 'py' ? sections.filter((text) => text.startsWith('[testenv]')) : own;
  const commands = chosen.map((text) => /^commands *=(.*(\n[ \t].*)*)/m.exec(text)?.[1] ?? '').join('\n');
  return commands
    .replaceAll('{envpython}', 'python')
    .replace(/\{[^{}]*\}/g, '')
    .replace(name === 'py' ? FACTOR_LINE : FACTOR_PREFIX, '');
}
