import { shellQuote } from '../../text/shell-quote.ts';
import { type CommandInfo, type Ecosystem, REASONS } from '../ecosystem.ts';
import { type Folder, stringsAt, tableAt } from '../folder.ts';
import { toolFromPyPI } from '../preludes.ts';
import { joinWords, withoutOption } from '../words.ts';
import { hasPythonTests, pythonTool } from './python.ts';

export const hatch: Ecosystem = {
  ...pythonTool('hatch'),
  // Hatch's build backend alone says nothing about how the tests run.
  claims: (folder) => testCommand(folder) !== undefined,
  isolates: true,
  setup: () => [],
  checks: (folder) => (hasPythonTests(folder) ? [[testCommand(folder) ?? 'hatch test']] : []),
  explain(given, { folder }): CommandInfo | undefined {
    if (given[0] !== 'hatch') return undefined;
    // These choose among Pythons that only CI has.
    const words = withoutOption(given, '--python', '-py').filter((word) => !/^(\+py|--all$|-a$)/.test(word));
    const [, command = '', target = '', ...args] = words;
    if (command === 'test') return { kind: 'test', words, needs: [['hatch', 'test', '--', '--version']] };
    if (command === 'fmt')
      return words.includes('--check')
        ? { kind: 'lint', needs: [['hatch', 'env', 'create', 'hatch-static-analysis']] }
        : { refused: REASONS.rewrites };
    if (command === 'publish') return { refused: REASONS.publishes };
    if (command !== 'run') return /^(env|python|config)$/.test(command) ? { isHousekeeping: true } : {};
    const [env = '', script = ''] = target.includes(':') ? target.split(':') : ['default', target];
    const lines = [env, 'default']
      .map((name) => stringsAt(environments(folder), name, 'scripts', script))
      .find((found) => found.length > 0);
    return {
      name: target,
      words,
      runs: lines?.join('\n') ?? joinWords([script, ...args]),
      needs: [['hatch', 'run', `${env}:python`, '--version']],
    };
  },
  prelude: (_, path) => [
    ...toolFromPyPI('hatch', 'hatch'),
    `export HATCH_DATA_DIR="$(cd ${shellQuote(path)} && pwd)/.hatch"`,
  ],
  installFiles: /(^|\/)hatch\.toml$/,
  downloads: ['.hatch/'],
};

function environments(folder: Folder): Record<string, unknown> {
  return {
    ...tableAt(folder.data('pyproject.toml'), 'tool', 'hatch', 'envs'),
    ...tableAt(folder.data('hatch.toml'), 'envs'),
  };
}

function testCommand(folder: Folder): string | undefined {
  const envs = environments(folder);
  if ('hatch-test' in envs) return 'hatch test';
  if ('test' in tableAt(envs, 'default', 'scripts')) return 'hatch run test';
  const script = ['test', 'run'].find((name) => name in tableAt(envs, 'test', 'scripts'));
  return script && `hatch run test:${script}`;
}
