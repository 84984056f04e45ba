import { type CommandContext, type CommandInfo, type Kind, REASONS } from '../ecosystem.ts';
import { type Folder, stringAt, stringsAt } from '../folder.ts';
import { provesNothing } from '../shell.ts';
import { joinWords, operands, optionValue, splitOptions } from '../words.ts';
import { buildsOnInstall, inEveryPackage, scriptsOf } from './javascript.ts';

const VALUED = /^(-C|--dir|--prefix|--cwd|-F|--filter|--workspace|--loglevel|--reporter|-p|--package)$/;
const TOOLS: [RegExp, Kind][] = [
  [/^(jest|vitest|_?mocha|ava|tap|tape|uvu|jasmine|borp|karma|qunit)$/, 'test'],
  [/^(tsc|tsgo|vue-tsc|svelte-check|tsd|flow|attw|tstyche)$/, 'types'],
  [
    /^(eslint|prettier|biome|oxlint|oxfmt|xo|standard|stylelint|knip|publint|dprint|markdownlint(-cli2)?|cspell)$/,
    'lint',
  ],
  [/^(tsup|tsdown|rollup|webpack|esbuild|unbuild|babel)$/, 'build'],
];

const NEVER_A_CHECK: [RegExp, string][] = [
  [/^(tsc|mocha|vitest|ava|rollup|webpack|babel) (.* )?-w( |$)|^(vitest (watch|dev)|cypress open)\b/, REASONS.watches],
  [/^prettier (.* )?-w( |$)/, REASONS.rewrites],
  [/^(jest|vitest|ava) (.* )?(-u|--update)( |$)/, REASONS.updatesSnapshots],
  [/^(semantic-release|pkg-pr-new|vercel|netlify|(changeset|lerna|jsr) publish|wrangler deploy)\b/, REASONS.publishes],
];

/** `install` says what the manager's own install command means. */
export function explainManager(
  words: string[],
  place: CommandContext,
  install: (folder: Folder) => CommandInfo,
): CommandInfo {
  const [options, [command = '', ...args]] = splitOptions(words.slice(1), VALUED);
  const moved = place.folder.at(optionValue(words, '-C', '--dir', '--prefix', '--cwd') ?? '.');
  const folder = moved.nearest('package.json') ?? moved;
  const [, rest] = splitOptions(args, VALUED);
  const isGlobal = words.some((word) => /^(-f?gf?|--global|global)$/.test(word));
  if (/^(install|i|ci|add|global|)$/.test(command) && !options.includes('-v')) {
    const packages = operands(args, /^--(omit|include|filter|prefix|cwd|dir|cache|registry|mode|network-timeout)$/);
    if (isGlobal) return globalInstall(packages);
    if (packages.length > 0) return { unwanted: REASONS.changesDependencies };
    const buildsSource = !words.includes('--ignore-scripts') && buildsOnInstall(folder);
    return { kind: 'install', isFullInstall: moved.dir === place.folder.dir, buildsSource, ...install(folder) };
  }
  if (/^(config|set|cache|store|ls|list|why|info|bin|)$/.test(command)) return { isHousekeeping: true };
  if (/^(publish|npm)$/.test(command)) return { refused: REASONS.publishes };
  if (/^(remove|uninstall|update|up|upgrade|link|dedupe)$/.test(command))
    return { unwanted: REASONS.changesDependencies };
  if (command === 'audit') return { unwanted: REASONS.asksNetwork };
  if (command === 'dlx') return { unwanted: REASONS.needsTool(rest[0] ?? command) };
  if (/^(exec|x)$/.test(command)) return { runs: joinWords(rest) };

  const inPackages =
    /^workspaces?$/.test(command) ||
    words.some((word) => /^(-r|-F|-ws?|--(recursive|filter|workspaces?)\b.*)$/.test(word));
  const called = /^workspaces?$/.test(command) ? operands(args).slice(1) : [command, ...rest];
  const [script = '', ...extra] = /^run(-script)?$/.test(called[0] ?? '') ? called.slice(1) : called;
  const name = script === 't' ? 'test' : script;
  const scope = command === 'workspace' ? args[0] : optionValue(words, '-F', '--filter', '--workspace');
  if (inPackages) return { name: `${name} in ${scope ?? 'packages'}`, scope, runs: inEveryPackage(name, folder) };
  return name in scriptsOf(folder) ? explainScript(name, folder, extra) : { runs: joinWords([script, ...extra]) };
}

/** The programs that scripts run. */
export function explainTool(words: string[], { folder: start, isNested }: CommandContext): CommandInfo | undefined {
  const [program = '', ...args] = words;
  const folder = start.nearest('package.json') ?? start;
  const line = words.join(' ');
  const refused = NEVER_A_CHECK.find(([pattern]) => pattern.test(line))?.[1];
  if (refused) return { refused };
  if (/^(playwright|cypress) /.test(line)) return { unwanted: REASONS.browser };
  if (program === 'corepack')
    return /^(pnpm|yarn|npm)$/.test(args[0] ?? '') ? { runs: joinWords(args), words: args } : { isHousekeeping: true };
  if (/^(npx|bunx|pnpx)$/.test(program)) {
    const [, command] = splitOptions(args, VALUED);
    const [tool = ''] = command;
    const isDeclared = folder.text('package.json').includes(tool === 'tsc' ? 'typescript' : tool);
    return { runs: joinWords(command), unwanted: isDeclared || isNested ? undefined : REASONS.needsTool(tool) };
  }
  if (/^(nyc|c8)$/.test(program)) return { runs: joinWords(splitOptions(args, /^(-r|-x|--reporter|--exclude)$/)[1]) };
  if (/^(run-s|run-p|npm-run-all2?|concurrently)$/.test(program)) {
    const names = operands(args).flatMap((pattern) => scriptsLike(pattern.replace(/^p?npm:/, ''), folder));
    return { runs: names.map((name) => joinWords(['node', '--run', name])).join('\n') };
  }
  if (/^(turbo|nx|lerna)$/.test(program)) {
    const names = operands(args).filter((word) => !/^(run|run-many)$/.test(word));
    if (names[0] === 'affected') return { unwanted: 'it checks only what differs from a branch that CI fetches' };
    return {
      name: `${names.join(' ')} in packages`,
      runs: names.map((name) => inEveryPackage(name, folder)).join('\n'),
    };
  }
  if (/^(node|tsx)$/.test(program)) {
    if (args[0] === '--run') return explainScript(args[1] ?? '', folder, []);
    if (args.includes('--test')) return { kind: 'test' };
    return args.join() === '-v' ? { isHousekeeping: true } : { name: operands(args)[0]?.replace(/^scripts\//, '') };
  }
  const kind = TOOLS.find(([pattern]) => pattern.test(program))?.[1];
  return kind && { kind };
}

function explainScript(name: string, folder: Folder, extra: string[]): CommandInfo {
  const scripts = scriptsOf(folder);
  const [own = ''] = stringsAt(scripts, name);
  if (provesNothing(own)) return { name, unwanted: REASONS.cannotFail };
  const hook = (prefix: string): string => stringAt(scripts, prefix + name);
  const main = `${own} ${joinWords(extra.filter((word) => word !== '--'))}`;
  return { name, runs: [hook('pre'), main, hook('post')].join('\n'), runsIn: folder };
}

function globalInstall(packages: string[]): CommandInfo {
  const provides = packages
    .map((spec) => spec.replace(/(?<=.)@.*/, ''))
    .filter((name) => !/^(add|npm|pnpm|yarn|bun|corepack)$/.test(name));
  return provides.length > 0 ? { unwanted: REASONS.installsTool, provides } : { isHousekeeping: true };
}

function scriptsLike(pattern: string, folder: Folder): string[] {
  const [prefix = ''] = pattern.split('*');
  return Object.keys(scriptsOf(folder)).filter((name) =>
    pattern.includes('*') ? name.startsWith(prefix) : name === pattern,
  );
}
