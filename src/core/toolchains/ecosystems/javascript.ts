/** What npm, pnpm, Yarn and Bun share: package.json, its scripts, and the tools that they run. */
import { memoize } from '../../memoize.ts';
import { pick, restoreKeys } from '../data-edits.ts';
import type { Ecosystem } from '../ecosystem.ts';
import { type Folder, isTable, stringAt, tableAt, valueAt } from '../folder.ts';
import { kindOfName } from '../names.ts';
import { provesNothing } from '../shell.ts';
import type { ActionStep } from '../toolchain.ts';

export const LOCK_FILES = [
  'package-lock.json',
  'npm-shrinkwrap.json',
  'pnpm-lock.yaml',
  'yarn.lock',
  'bun.lock',
  'bun.lockb',
];

/** Of each group, the first script that is fit to run. The build comes first, as the others may read its output. */
const SCRIPT_GROUPS = [
  ['build'],
  ['lint:ci', 'lint:check', 'lint'],
  ['typecheck', 'type-check', 'check-types', 'check:types', 'test:types', 'types:check', 'tsc'],
  ['test', 'test:ci', 'test:run', 'test:unit'],
];
const INSTALL_SCRIPTS = /^((pre|post)?(install|prepare)|prepublish)$/;
const INSTALL_FIELDS =
  /^(name|bin|workspaces|overrides|resolutions|pnpm|packageManager|catalogs?|\w*[dD]ependencies(Meta)?)$/;

/** The part of an ecosystem that is the same for each package manager. */
export function packageManager(name: string): Omit<Ecosystem, 'setup' | 'explain'> {
  return {
    name,
    family: 'javascript',
    manifests: /^package\.json$/,
    isSeparate: (inner, outer) => inner.has(...LOCK_FILES) || !isWorkspace(outer),
    checks: (folder) => scriptChecks(name, folder),
    actionSteps: setUpNode,
    installParts: {
      'package.json': (data) => [pick(data, INSTALL_FIELDS), pick(valueAt(data, 'scripts'), INSTALL_SCRIPTS)],
    },
    checkFiles:
      /(^|\/)((vitest|vite|jest|playwright|eslint|karma|ava)\.(conf|config|workspace)\.\w+|\.(mocharc|eslintrc|eslintignore|prettierignore|nycrc|c8rc|taprc)(\.\w+)?|biome\.jsonc?|tsconfig(\.\w+)?\.json|turbo\.json)$/,
    restore: { 'package.json': restoreKeys('json', checkKeys) },
    downloads: ['node_modules/'],
    hosts: ['registry.npmjs.org'],
  };
}

/** The version that `packageManager` names for this manager. Undefined when it names none or another. */
export function pinnedVersion(folder: Folder, name: string): string | undefined {
  const [, pinned, version] = /^(\w+)@([\w.-]+)/.exec(stringAt(folder.data('package.json'), 'packageManager')) ?? [];
  return pinned === name ? version : undefined;
}

/** `packageManager` counts for more than a lock file. */
export function isManagedBy(folder: Folder, name: string, ...signs: string[]): boolean {
  const manifest = folder.data('package.json');
  if (!isTable(manifest)) return false;
  return stringAt(manifest, 'packageManager') ? pinnedVersion(folder, name) !== undefined : folder.has(...signs);
}

export function needsInstall(folder: Folder): boolean {
  const manifest = folder.data('package.json');
  const dependencies = Object.values(pick(manifest, /^(dev|optional|peer)?[dD]ependencies$/));
  return (
    isWorkspace(folder) || buildsOnInstall(folder) || dependencies.some((one) => Object.keys(tableAt(one)).length > 0)
  );
}

/** An install runs `prepare` and `postinstall`, in a workspace those of its packages too. */
export function buildsOnInstall(folder: Folder): boolean {
  return packagesOf(folder).some((one) =>
    Object.values(pick(scriptsOf(one), INSTALL_SCRIPTS)).some(
      (script) =>
        !/^(husky|simple-git-hooks|lefthook|patch-package|npx only-allow|is-ci)[\w ./|-]*$/.test(String(script)),
    ),
  );
}

function scriptChecks(manager: string, folder: Folder): string[][] {
  const scripts = scriptsOf(folder);
  // Where the output is committed, a build would rewrite tracked files.
  const groups = SCRIPT_GROUPS.slice(folder.hasFolder('dist') ? 1 : 0);
  const everywhere = {
    npm: 'npm test --workspaces --if-present',
    pnpm: 'pnpm --recursive --no-bail test',
    bun: "bun run --filter '*' test",
  }[manager];
  const inPackages = everywhere && inEveryPackage('test', folder) ? [everywhere] : [];
  return groups.map((names) => [
    // `bun test` is Bun's own runner and not the script.
    ...names
      .filter((name) => name in scripts)
      .map((name) => (name === 'test' && manager !== 'bun' ? `${manager} test` : `${manager} run ${name}`)),
    ...(names.includes('test') ? inPackages : []),
  ]);
}

export function scriptsOf(folder: Folder): Record<string, unknown> {
  return Object.assign(Object.create(null), tableAt(folder.data('package.json'), 'scripts'));
}

function isWorkspace(folder: Folder): boolean {
  const listed = valueAt(folder.data('package.json'), 'workspaces') !== undefined;
  return listed || /^packages:/m.test(folder.text('pnpm-workspace.yaml')) || folder.has('lerna.json');
}

const PACKAGES = new WeakMap<Folder, Folder[]>();

function packagesOf(folder: Folder): Folder[] {
  return memoize(PACKAGES, folder, () => findPackages(folder));
}

function findPackages(folder: Folder): Folder[] {
  const inner = isWorkspace(folder) ? folder.paths.filter((path) => /^([^/]+\/){1,3}package\.json$/.test(path)) : [];
  const members = inner.filter((path) => !/(^|\/)(examples?|_*fixtures_*|templates?|tests?)\//.test(path));
  return [folder, ...members.slice(0, 100).map((path) => folder.at(`${path}/..`))];
}

export function inEveryPackage(name: string, folder: Folder): string {
  const scripts = packagesOf(folder)
    .slice(1)
    .map((one) => stringAt(scriptsOf(one), name));
  return [...new Set(scripts.filter((script) => !provesNothing(script)))].join('\n');
}

/** The base's scripts, the hooks that the change adds to them, and the settings of runners and linters. */
function checkKeys(base: unknown): string[][] {
  const names = Object.keys(tableAt(base, 'scripts')).filter((name) => !INSTALL_SCRIPTS.test(name));
  const text = JSON.stringify(valueAt(base, 'scripts') ?? '');
  const isCalled = (name: string): boolean => text.includes(` ${name}`) && !/^(dev|start)$/.test(name);
  const scripts = names.filter(
    (name) => kindOfName(name) || /check|^ci|cov|verify|validate/.test(name) || isCalled(name),
  );
  return [
    ...scripts.flatMap((name) => [name, `pre${name}`, `post${name}`]).map((name) => ['scripts', name]),
    ...['jest', 'mocha', 'ava', 'tap', 'c8', 'nyc', 'xo', 'eslintConfig'].map((key) => [key]),
  ];
}

function setUpNode(folder: Folder, ci: (action: string) => Record<string, string>): ActionStep[] {
  const file = folder.nearest('.nvmrc', '.node-version');
  const inCi = ci('actions/setup-node');
  const path = inCi['node-version-file'] ?? file?.pathOf(file.find('.nvmrc', '.node-version') ?? '');
  const named =
    inCi['node-version'] ?? (path ? undefined : stringAt(folder.data('package.json'), 'engines', 'node') || '24');
  const version: ActionStep['with'] = named ? { 'node-version': named } : { 'node-version-file': path ?? '' };
  return [{ uses: 'actions/setup-node@v7', with: { ...version, 'package-manager-cache': false } }];
}
