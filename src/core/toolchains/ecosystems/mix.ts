import { shellQuote } from '../../text/shell-quote.ts';
import { restoreMatches } from '../data-edits.ts';
import { type CommandInfo, type Ecosystem, REASONS } from '../ecosystem.ts';
import { privateLock } from '../preludes.ts';
import { withoutOption } from '../words.ts';

export const mix: Ecosystem = {
  name: 'mix',
  family: 'elixir',
  manifests: /^mix\.exs$/,
  setup: (folder) =>
    folder.has('mix.lock') || /\{:\w+, *("|git)/.test(folder.text('mix.exs')) ? ['mix deps.get'] : [],
  checks: (folder) => [[folder.paths.some((path) => path.endsWith('_test.exs')) ? 'mix test' : 'mix compile']],
  explain(words): CommandInfo | undefined {
    const [program, task = ''] = words;
    if (program !== 'mix') return undefined;
    // One install serves the jobs of every MIX_ENV.
    if (task === 'deps.get') return { kind: 'install', isFullInstall: true, words: withoutOption(words, '--only') };
    if (/^(local\.|clean$|deps\.compile$)/.test(task)) return { isHousekeeping: true };
    if (task === 'format')
      return words.includes('--check-formatted') ? { kind: 'lint' } : { refused: REASONS.rewrites };
    if (/^(hex\.publish|coveralls\.(github|post))$/.test(task)) return { refused: REASONS.publishes };
    if (task === 'dialyzer') return { unwanted: 'it takes minutes without the cache that CI keeps' };
    if (task.startsWith('deps.')) return { unwanted: REASONS.changesDependencies };
    if (task.startsWith('coveralls')) return { kind: 'test' };
    return task === 'credo' ? { kind: 'lint' } : { name: task };
  },
  prelude: (folder, path, installs) => [
    // Hex is installed in the home folder, which does not outlast the command.
    `mix help hex >/dev/null 2>&1 || export MIX_HOME="$(cd ${shellQuote(path)} && pwd)/_build/.mix"`,
    ...(installs ? ['mix local.hex --force --if-missing >&2 && mix local.rebar --force --if-missing >&2'] : []),
    ...privateLock(folder, path, 'mix.lock', '_build/.mix'),
  ],
  actionSteps(_, ci) {
    const inputs = { ...ci('erlef/setup-elixir'), ...ci('erlef/setup-beam') };
    return [
      {
        uses: 'erlef/setup-beam@v1',
        with: { 'otp-version': inputs['otp-version'] ?? '27', 'elixir-version': inputs['elixir-version'] ?? '1.18' },
      },
    ];
  },
  installFiles: /(^|\/)mix\.(exs|lock)$/,
  checkFiles: /(^|\/)(\.formatter|\.credo)\.exs$/,
  restore: { 'mix.exs': restoreMatches(/\b(test|test_paths): \[[^\]]*\]/g) },
  litter: ['**/_build/dev/', '**/_build/test/', 'erl_crash.dump'],
  downloads: ['**/_build/.mix/'],
  projectDownloads: ['deps'],
  hosts: ['repo.hex.pm', 'builds.hex.pm'],
  machine: { registryVariables: ['HEX_MIRROR'], certificateVariables: ['HEX_CACERTS_PATH'], inHome: ['.mix/archives'] },
};
