import { type CommandInfo, type Ecosystem, REASONS } from '../ecosystem.ts';
import type { Folder } from '../folder.ts';
import { joinWords } from '../words.ts';

export const dotnet: Ecosystem = {
  name: 'dotnet',
  family: 'dotnet',
  manifests: /\.(slnx?|[cf]sproj)$/,
  setup: (folder) => [joinWords(['dotnet', 'restore', ...targetOf(folder)])],
  checks(folder) {
    const hasTests = folder.paths.some((path) => /(test|spec)[^/]*\.[cf]sproj$/i.test(path));
    return [[joinWords(['dotnet', hasTests ? 'test' : 'build', ...targetOf(folder)])]];
  },
  explain([program, command = '', ...args]): CommandInfo | undefined {
    if (program !== 'dotnet') return undefined;
    if (command === 'restore') return { kind: 'install', isFullInstall: true };
    if (command === 'build' || command === 'test') return { kind: command };
    if (command === 'format')
      return args.includes('--verify-no-changes') ? { kind: 'lint' } : { refused: REASONS.rewrites };
    if (command === 'tool')
      return args[0] === 'restore' ? { kind: 'install', isAdditive: true } : { unwanted: REASONS.installsTool };
    if (command === 'nuget' && args[0] === 'push') return { refused: REASONS.publishes };
    return command.startsWith('--') ? { isHousekeeping: true } : {};
  },
  prelude: () => ['export DOTNET_CLI_TELEMETRY_OPTOUT=1 DOTNET_NOLOGO=1 MSBUILDDISABLENODEREUSE=1'],
  ciOnlyVariables: /^(NUGET_PACKAGES|DOTNET_(ROOT|INSTALL_DIR))$/,
  actionSteps(folder, ci) {
    const version = ci('actions/setup-dotnet')['dotnet-version'];
    const file = folder.nearest('global.json')?.pathOf('global.json');
    const [input, value] = file && !version ? ['global-json-file', file] : ['dotnet-version', version ?? '10.x'];
    return [{ uses: 'actions/setup-dotnet@v5', with: { [input]: value } }];
  },
  installFiles:
    /(\.([cf]sproj|slnx?)|(^|\/)(Directory\.\w+\.props|packages\.lock\.json|global\.json|[nN]u[gG]et\.[cC]onfig))$/,
  checkFiles: /(\.runsettings|(^|\/)xunit\.runner\.json)$/,
  litter: ['**/bin/Debug/', '**/bin/Release/', '**/obj/Debug/', '**/obj/Release/', 'TestResults/'],
  downloads: ['**/obj/project.assets.json', '**/obj/*.nuget.*'],
  hosts: ['api.nuget.org'],
  machine: { pathVariables: ['DOTNET_ROOT'], cacheVariables: { NUGET_PACKAGES: 'nuget' } },
};

/** With several to choose from, dotnet refuses to guess. */
function targetOf(folder: Folder): string[] {
  const files = folder.paths.filter((path) => /^[^/]+\.(slnx?|[cf]sproj)$/.test(path));
  const solutions = files.filter((path) => /\.slnx?$/.test(path)).sort((a, b) => a.length - b.length);
  return files.length > 1 ? [`./${solutions[0] ?? files[0]}`] : [];
}
