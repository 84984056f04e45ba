// Esbuild makes a chunk for each set of entry points that share a module, so a command would load some sixty files,
// at about 2 ms each. When all that is loaded late imports the same modules, those end up in a few chunks.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';

const SHARED = ['runtime/session', 'runtime/drive', 'cli/summary'];
const WORK_STAGE = ['pipeline/in-process/advance', 'runtime/work-context'];
/** These never need the work stage, or load it themselves when they do. */
const WITHOUT_WORK_STAGE = /^(forge|workspace)\/|^cli\/commands\/(run|reconcile|status|stats|logs)\./;

/** An esbuild plugin. `source` is the folder `src`. */
export function fewChunks(source) {
  const late = new Set(
    readdirSync(source, { recursive: true })
      .filter((name) => name.endsWith('.ts'))
      .flatMap((name) => dynamicImportsOf(join(source, name))),
  );
  return {
    name: 'few chunks',
    setup(bundler) {
      bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
        if (!late.has(path) || path.endsWith('.part.ts')) return undefined;
        const modules = WITHOUT_WORK_STAGE.test(relative(source, path)) ? SHARED : [...SHARED, ...WORK_STAGE];
        const imports = modules.map((name) => `import ${JSON.stringify(join(source, `${name}.ts`))};`);
        return { contents: [readFileSync(path, 'utf8'), ...imports].join('\n'), loader: 'ts' };
      });
    },
  };
}

function dynamicImportsOf(file) {
  const found = readFileSync(file, 'utf8').matchAll(/\bimport\('(\.[^']+)'\)/g);
  return [...found].map(([, path]) => join(dirname(file), path));
}
