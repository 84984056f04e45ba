import { shellQuote } from '../../text/shell-quote.ts';
import { type CommandInfo, type Ecosystem, REASONS } from '../ecosystem.ts';
import type { Folder } from '../folder.ts';
import { privateLock } from '../preludes.ts';
import { joinWords, operands, withoutOption } from '../words.ts';

export const bundler: Ecosystem = {
  name: 'bundler',
  family: 'ruby',
  manifests: /^Gemfile$/,
  // A Gemfile alone is often there for a documentation site or a release tool.
  claims: (folder) => folder.paths.some((path) => /^(lib|app|spec|test)\/.*\.rb$/.test(path)),
  setup: () => ['bundle install'],
  checks: (folder) => [testCommands(folder)],
  explain(words): CommandInfo | undefined {
    const [program = '', command = 'install', ...args] = words.with(
      0,
      words[0]?.replace(/^(\.\/)?bin\/(?=rails|rake|rspec|rubocop|bundle)/, '') ?? '',
    );
    const names = operands(words.slice(1));
    if (program === 'gem') return command === 'push' ? { refused: REASONS.publishes } : { isHousekeeping: true };
    if (program === 'rake') return names.length === 0 ? { kind: 'test' } : { name: names.join(' ') };
    if (program === 'rails')
      return command.startsWith('db:') && !args.includes('test') ? { kind: 'build' } : { name: names.join(' ') };
    if (program === 'rspec') return { kind: 'test', words: words.filter((word) => word !== '--fail-fast') };
    if (program === 'ruby') return { name: names.join(' ') };
    if (/^(rubocop|standardrb)$/.test(program))
      return words.some((word) => /^(-[aA]|--auto.?correct.*)$/.test(word))
        ? { refused: REASONS.rewrites }
        : { kind: 'lint' };
    if (program !== 'bundle') return undefined;
    if (command === 'exec') return { runs: joinWords(args) };
    if (/^(install$|-)/.test(command))
      return { kind: 'install', isFullInstall: true, words: withoutOption(words, '--path') };
    return /^(update|add|lock)$/.test(command) ? { unwanted: REASONS.changesDependencies } : { isHousekeeping: true };
  },
  prelude: (folder, path) => [
    `export BUNDLE_PATH="$(cd ${shellQuote(path)} && pwd)/vendor/bundle"`,
    ...(folder.has('Gemfile.lock')
      ? ['export BUNDLE_FROZEN=true']
      : privateLock(folder, path, 'Gemfile.lock', 'vendor/bundle')),
  ],
  ciOnlyVariables: /^BUNDLE_(PATH|GEMFILE)$/,
  actionSteps(folder, ci) {
    const version = ci('ruby/setup-ruby')['ruby-version'] ?? (folder.text('.ruby-version').trim() || 'ruby');
    return [{ uses: 'ruby/setup-ruby@v1', with: { 'ruby-version': version, 'bundler-cache': false } }];
  },
  installFiles: /(^|\/)(Gemfile(\.lock)?|[^/]+\.gemspec)$/,
  checkFiles: /(^|\/)(Rakefile|\.rspec|\.rubocop(_todo)?\.yml)$/,
  downloads: ['**/vendor/bundle/'],
  hosts: ['rubygems.org', 'index.rubygems.org'],
  machine: {
    variables: ['RBENV_VERSION'],
    pathVariables: ['GEM_HOME', 'GEM_PATH'],
    inHome: ['.rbenv', '.rvm'],
    inDataHome: ['gem/ruby'],
    settings: [{ path: '.bundle/config', keep: /^BUNDLE_(MIRROR__\S+|SSL_CA_CERT|JOBS|RETRY)$/ }],
    credentials: { GEM_HOME: ['credentials'] },
  },
};

function testCommands(folder: Folder): string[] {
  if (folder.paths.some((path) => /^spec\/.*_spec\.rb$/.test(path))) return ['bundle exec rspec'];
  if (!folder.hasFolder('test')) return [];
  if (folder.has('bin/rails')) return ['bin/rails test'];
  return folder.has('Rakefile') ? ['bundle exec rake test'] : [];
}
