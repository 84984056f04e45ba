import * as z from 'zod';
import { type Detected, hasFolder, type Project } from './project.ts';
import { provesNothing, watchesOrRewrites } from './shell.ts';

const table = z.record(z.string(), z.unknown()).catch({});
const manifestSchema = z.object({
  scripts: z.record(z.string(), z.string().catch('')).catch({}),
  packageManager: z.string().catch(''),
  workspaces: z.unknown().optional(),
  dependencies: table,
  devDependencies: table,
  optionalDependencies: table,
  peerDependencies: table,
});
type Manifest = z.infer<typeof manifestSchema>;
type Scripts = Manifest['scripts'];
type Manager = 'npm' | 'pnpm' | 'yarn' | 'berry';

/** Of each group, the first script that is fit to run. */
const LINT = ['lint:ci', 'lint:check', 'lint'];
const TYPES = ['typecheck', 'type-check', 'check-types', 'check:types', 'test:types', 'tsc'];
const TEST = ['test', 'test:ci', 'test:run', 'test:unit'];

export function detectNode(project: Project): Detected | undefined {
  const manifest = parseManifest(project.text('package.json'));
  if (!manifest) return undefined;
  const { scripts } = manifest;
  const manager = managerOf(project, manifest);
  const program = programOf(manager, project, manifest);
  const test = firstFit(TEST, scripts);
  // Where the output is committed, a build would rewrite tracked files.
  const build = hasFolder(project, 'dist') ? [] : ['build'];
  const chosen = [LINT, TYPES, build].flatMap((names) => firstFit(names, scripts) ?? []);
  const checks = chosen.filter((name) => !isRunByLater(name, [...chosen, ...(test ? [test] : [])], scripts));
  return {
    setup: needsInstall(manager, project, manifest) ? install(manager, program, project, scripts) : [],
    checks: checks.map((name) => `${program} run ${name}`),
    test: test ? `${program} ${test === 'test' ? test : `run ${test}`}` : null,
    testScript: test && textOf(test, scripts),
    isRunBy: (recipe) => /\b(npm|pnpm|yarn) (run )?test(?![\w:-])|\b(jest|vitest|mocha|node --test)\b/.test(recipe),
  };
}

function parseManifest(text = ''): Manifest | undefined {
  try {
    return manifestSchema.parse(JSON.parse(text.trim()));
  } catch {
    // No package manager could run its scripts either.
    return undefined;
  }
}

function managerOf(project: Project, { packageManager }: Manifest): Manager {
  const { paths } = project;
  const [name, version = ''] = packageManager.split('@');
  if (name === 'npm' || name === 'pnpm') return name;
  if (name === 'yarn' && version.startsWith('1.')) return 'yarn';
  // Yarn 2 and later cannot run a script without writing a lock file.
  if (name === 'yarn') return paths.includes('yarn.lock') ? 'berry' : 'npm';
  if (paths.includes('pnpm-lock.yaml')) return 'pnpm';
  if (paths.includes('yarn.lock')) {
    return paths.includes('.yarnrc.yml') || project.text('yarn.lock')?.includes('__metadata:') ? 'berry' : 'yarn';
  }
  return paths.includes('pnpm-workspace.yaml') ? 'pnpm' : 'npm';
}

function programOf(manager: Manager, project: Project, { packageManager }: Manifest): string {
  if (manager === 'npm') return 'npm';
  const name = manager === 'pnpm' ? 'pnpm' : 'yarn';
  // An installed yarn is usually Yarn 1, which refuses such a project unless yarnPath hands it over.
  if (manager === 'berry' && packageManager && !/^yarnPath:/m.test(project.text('.yarnrc.yml') ?? '')) {
    return '$(command -v corepack >/dev/null && echo corepack) yarn';
  }
  const program = `$(command -v ${name} >/dev/null || echo corepack) ${name}`;
  // Some versions of corepack add packageManager to a package.json that has none.
  return packageManager ? program : `COREPACK_ENABLE_AUTO_PIN=0 ${program}`;
}

function needsInstall(manager: Manager, project: Project, manifest: Manifest): boolean {
  if (manager === 'berry' || manifest.workspaces || project.paths.includes('pnpm-workspace.yaml')) return true;
  const { dependencies, devDependencies, optionalDependencies, peerDependencies, scripts } = manifest;
  if (scripts.postinstall) return true;
  return Object.keys({ ...dependencies, ...devDependencies, ...optionalDependencies, ...peerDependencies }).length > 0;
}

function install(manager: Manager, program: string, { paths }: Project, scripts: Scripts): string[] {
  switch (manager) {
    case 'npm': {
      const locked = paths.includes('package-lock.json') || paths.includes('npm-shrinkwrap.json');
      return [locked ? 'npm ci' : 'npm install --no-package-lock'];
    }
    case 'pnpm': {
      const command = `${program} install ${paths.includes('pnpm-lock.yaml') ? '--frozen-lockfile' : '--no-lockfile'}`;
      if (!Object.values(scripts).some((script) => /\b(pnpm|turbo)\b/.test(script))) return [command];
      // Unlike yarn, pnpm does not put itself on the PATH of the scripts that it runs.
      const shim = 'mkdir -p node_modules/.bin && corepack enable --install-directory node_modules/.bin pnpm';
      return [command, `(command -v pnpm >/dev/null || (${shim}))`];
    }
    case 'yarn':
      return [`${program} install ${paths.includes('yarn.lock') ? '--frozen-lockfile' : '--no-lockfile'}`];
    case 'berry':
      return [`${program} install --immutable`];
  }
}

function firstFit(names: string[], scripts: Scripts): string | undefined {
  return names.find((name) => !provesNothing(scripts[name] ?? '') && !watchesOrRewrites(textOf(name, scripts)));
}

function isRunByLater(name: string, order: string[], scripts: Scripts): boolean {
  return order.slice(order.indexOf(name) + 1).some((later) => reachedFrom(later, scripts).has(name));
}

function textOf(name: string, scripts: Scripts): string {
  return [...reachedFrom(name, scripts)].map((reached) => scripts[reached]).join('\n');
}

/** The script, its hooks and the scripts that they call. */
function reachedFrom(start: string, scripts: Scripts): Set<string> {
  const names = Object.keys(scripts);
  const reached = new Set([start]);
  for (const name of reached) {
    const wanted = [`pre${name}`, `post${name}`, ...callsIn(scripts[name] ?? '')];
    for (const other of names) {
      if (wanted.some((call) => (call.endsWith('*') ? other.startsWith(call.replaceAll('*', '')) : other === call))) {
        reached.add(other);
      }
    }
  }
  return reached;
}

function callsIn(script: string): string[] {
  const single = script.matchAll(
    /\b(?:(?:npm|pnpm|yarn)(?: run| run-script| -s| --silent)*[ :]|node --run )([\w:.*-]+)/g,
  );
  const several = script.matchAll(/\b(?:run-s|run-p|npm-run-all) ([^;&|]+)/g);
  return [...single, ...several].flatMap(([, names = '']) => names.split(/[\s'"]+/));
}
