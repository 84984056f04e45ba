import { pick, restoreKeys } from '../data-edits.ts';
import { type CommandInfo, type Ecosystem, REASONS } from '../ecosystem.ts';
import { stringAt, stringsAt, tableAt } from '../folder.ts';
import { privateLock } from '../preludes.ts';
import { joinWords, splitOptions, withFlag } from '../words.ts';

export const composer: Ecosystem = {
  name: 'composer',
  family: 'php',
  manifests: /^composer\.json$/,
  setup: () => ['composer install'],
  checks(folder) {
    const manifest = folder.data('composer.json');
    const runner = 'pestphp/pest' in tableAt(manifest, 'require-dev') ? 'pest' : 'phpunit';
    const direct = folder.has('phpunit.xml', 'phpunit.xml.dist', 'phpunit.dist.xml') ? [`vendor/bin/${runner}`] : [];
    return [[...('test' in tableAt(manifest, 'scripts') ? ['composer test'] : []), ...direct]];
  },
  explain(words, { folder }): CommandInfo | undefined {
    const [program = '', ...args] = words;
    const [, [command = '', ...rest]] = splitOptions(args, /^-d$/);
    if (/^(simple-)?(phpunit|pest|paratest|phpspec)$/.test(program)) return { kind: 'test' };
    if (/^(phpstan|psalm)$/.test(program)) return { kind: 'types' };
    if (/^(phpcs|parallel-lint)$/.test(program)) return { kind: 'lint' };
    if (/^(php-cs-fixer|pint|rector)$/.test(program))
      return args.some((word) => /^--(dry-run|test)$|^check$/.test(word))
        ? { kind: 'lint' }
        : { refused: REASONS.rewrites };
    if (/^@?php$/.test(program))
      return command.includes('bin/')
        ? { runs: joinWords([command, ...rest]) }
        : { name: [command, ...rest].join(' ') };
    if (!/^@?composer$/.test(program)) return undefined;
    if (words.includes('--prefer-lowest') || /^(require|remove)$/.test(command))
      return { unwanted: REASONS.changesDependencies };
    if (/^(install|update)$/.test(command)) {
      return {
        kind: 'install',
        isFullInstall: true,
        words: withFlag(
          ['composer', 'install', ...rest.filter((word) => /^--(ignore-platform|no-scripts|prefer-dist)/.test(word))],
          '--no-interaction',
        ),
      };
    }
    if (command === 'exec') return { runs: joinWords(splitOptions(rest)[1]) };
    if (/^(config|show|validate|self-update|global)$/.test(command)) return { isHousekeeping: true };
    const name = /^run(-script)?$/.test(command) ? (splitOptions(rest)[1][0] ?? '') : command;
    const lines = stringsAt(folder.data('composer.json'), 'scripts', name);
    return { name, runs: lines.map((line) => line.replace(/^@(?!php|composer|putenv)/, 'composer ')).join('\n') };
  },
  prelude: (folder, path) => [
    'export COMPOSER_ALLOW_SUPERUSER=1',
    ...privateLock(folder, path, 'composer.lock', 'vendor/composer'),
  ],
  actionSteps(folder, ci) {
    const { 'php-version': inCi, extensions } = ci('shivammathur/setup-php');
    const required = /\d+\.\d+/.exec(stringAt(folder.data('composer.json'), 'require', 'php'))?.[0];
    return [
      {
        uses: 'shivammathur/setup-php@v2',
        with: { 'php-version': inCi ?? required ?? 'latest', ...(extensions && { extensions }) },
      },
    ];
  },
  installFiles: /(^|\/)composer\.(json|lock)$/,
  installParts: {
    'composer.json': (data) => pick(data, /^(require|autoload|repositories|config|conflict|replace|extra|minimum)/),
  },
  checkFiles: /(^|\/)(phpunit|phpstan|psalm|phpcs)(\.dist)?\.(xml|neon)(\.dist)?$/,
  restore: {
    'composer.json': restoreKeys('json', (base) =>
      Object.keys(tableAt(base, 'scripts')).map((name) => ['scripts', name]),
    ),
  },
  litter: ['.phpunit.result.cache', '.phpunit.cache/'],
  // Other projects commit a vendor/ of their own, so it counts only beside a composer.json.
  projectDownloads: ['vendor'],
  hosts: ['repo.packagist.org', 'packagist.org', 'api.github.com', 'codeload.github.com'],
};
