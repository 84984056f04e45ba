import { pick, restoreKeys } from '../data-edits.ts';
import { type CommandInfo, type Ecosystem, REASONS } from '../ecosystem.ts';
import { type Folder, stringAt, tableAt } from '../folder.ts';
import { privateLock, toolFromNpm } from '../preludes.ts';
import { joinWords, operands } from '../words.ts';
import { LOCK_FILES } from './javascript.ts';

const CONFIGS = ['deno.json', 'deno.jsonc'];
const TEST_FILE = /(^|[/._])test\.[cm]?[jt]sx?$/;

export const deno: Ecosystem = {
  name: 'deno',
  family: 'javascript',
  manifests: /^deno\.jsonc?$/,
  // Many Node packages have a deno.json only in order to be published for Deno too.
  claims: (folder) => !folder.has('package.json') || (folder.has('deno.lock') && !folder.has(...LOCK_FILES)),
  setup(folder) {
    // `deno install` leaves out what the code imports by its address.
    return ['deno install', ...(hasTests(folder) ? ['deno test --no-run --no-check'] : [])];
  },
  checks: (folder) => [
    [...(taskOf(folder, 'test') ? ['deno task test'] : []), ...(hasTests(folder) ? ['deno test --allow-all'] : [])],
  ],
  explain([program, ...args], { folder }): CommandInfo | undefined {
    if (program !== 'deno') return undefined;
    const [command = '', name = '', ...extra] = operands(args);
    if (command === 'task')
      return { name, runs: `${taskOf(folder.nearest(...CONFIGS) ?? folder, name)} ${joinWords(extra)}` };
    if (command === 'fmt') return args.includes('--check') ? { kind: 'lint' } : { refused: REASONS.rewrites };
    if (command === 'publish') return { refused: REASONS.publishes };
    if (command === 'install' && name) return { unwanted: REASONS.installsTool };
    if (/^(install|cache)$/.test(command) || args.includes('--no-run')) return { kind: 'install', isAdditive: true };
    return { kind: ({ test: 'test', lint: 'lint', check: 'types' } as const)[command] };
  },
  prelude: (folder, path) => [
    ...toolFromNpm('deno', 'deno@2'),
    ...privateLock(folder, path, 'deno.lock', 'node_modules'),
  ],
  probe: 'deno --version',
  actionSteps: (_, ci) => [
    { uses: 'denoland/setup-deno@v2', with: { 'deno-version': ci('denoland/setup-deno')['deno-version'] ?? 'v2.x' } },
  ],
  installFiles: /(^|\/)(deno\.(jsonc?|lock)|import_map\.json)$/,
  installParts: { 'deno.json': (data) => pick(data, /^(imports|scopes|importMap|workspace|nodeModulesDir|vendor)$/) },
  restore: {
    'deno.json': restoreKeys('json', (base) => [
      ...Object.keys(tableAt(base, 'tasks')).map((name) => ['tasks', name]),
      ['test'],
      ['lint'],
      ['exclude'],
    ]),
  },
  hosts: ['jsr.io', 'deno.land', 'registry.npmjs.org'],
  machine: { variables: ['DENO_TLS_CA_STORE'], certificateVariables: ['DENO_CERT'], inHome: ['.deno/bin'] },
};

function hasTests(folder: Folder): boolean {
  return folder.paths.some((path) => TEST_FILE.test(path));
}

function taskOf(folder: Folder, name: string): string {
  const config = folder.data(folder.find(...CONFIGS) ?? 'deno.json');
  return stringAt(config, 'tasks', name) || stringAt(config, 'tasks', name, 'command');
}
