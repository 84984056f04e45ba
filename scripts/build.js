// Bundles the CLI and the action whole: the overrides in package.json would not reach people who install us.
import { appendFile, chmod, copyFile, readFile, rm, writeFile } from 'node:fs/promises';
import { basename, resolve } from 'node:path';
import { build } from 'esbuild';
import { fewChunks } from './chunks.js';
import { licensesOf } from './licenses.js';

const root = resolve(import.meta.dirname, '..');
const outdir = resolve(root, process.argv[2] ?? 'dist');

/** As in Vite, `?raw` imports a file as text. Esbuild would run a script instead. */
const rawImports = {
  name: 'raw',
  setup(bundler) {
    bundler.onLoad({ filter: /\.cjs$/ }, async ({ path, suffix }) =>
      suffix === '?raw' ? { contents: await readFile(path), loader: 'text' } : undefined,
    );
  },
};

/** Leaves each `x.part.ts` out of the bundle, to be loaded from `x.mjs` beside it. Notes them in `found`. */
function separateParts(found) {
  return {
    name: 'parts',
    setup(bundler) {
      bundler.onResolve({ filter: /\.part\.ts$/ }, ({ path, resolveDir }) => {
        const name = basename(path, '.part.ts');
        found[name] = resolve(resolveDir, path);
        return { path: `./${name}.mjs`, external: true };
      });
    },
  };
}

/** Leaves out what would be loaded at every start for nothing. */
const withoutUnusedModules = {
  name: 'unused modules',
  setup(bundler) {
    bundler.onLoad({ filter: /zod.v4.locales.index\.js$/ }, () => ({
      contents: "export { default as en } from './en.js';",
    }));
    // We always give gray-matter our own YAML parser.
    bundler.onResolve({ filter: /^js-yaml$/ }, ({ importer, path }) =>
      importer.includes('gray-matter') ? { path, namespace: 'unused' } : undefined,
    );
    bundler.onLoad({ filter: /^js-yaml$/, namespace: 'unused' }, () => ({
      contents: 'exports.safeLoad = exports.safeDump = () => { throw new Error("js-yaml is not bundled."); };',
    }));
  },
};

/** Lets esbuild drop what libraries always load, and the action never calls. */
const withoutUnusedApis = {
  name: 'unused',
  setup(bundler) {
    // It would bring an HTTP client.
    bundler.onResolve({ filter: /^\.\/oidc-utils\.js$/ }, ({ path, resolveDir }) => ({
      path: resolve(resolveDir, path),
      sideEffects: false,
    }));
    // We ask GitHub by routes, and not by Octokit's named methods.
    bundler.onLoad({ filter: /plugin-rest-endpoint-methods.dist-src.generated.endpoints\.js$/ }, () => ({
      contents: 'export default {};',
    }));
    // The client attaches every endpoint of the API to itself. We call only `beta.messages`, in a loop of our own.
    bundler.onLoad({ filter: /@anthropic-ai.sdk.(client|resources.beta.beta)\.mjs$/ }, async ({ path }) => {
      const kept = path.endsWith('client.mjs') ? 'beta' : 'messages';
      const attached = /^ *(?:this\.(\w+) = new \w*API\.\w+\(this(?:\._client)?\)|(?:Anthropic|Beta)\.(\w+) = \2);$/gm;
      const source = await readFile(path, 'utf8');
      return {
        contents: source.replace(attached, (line, field, name) => ((field ?? name).toLowerCase() === kept ? line : '')),
      };
    });
    bundler.onLoad({ filter: /@anthropic-ai.sdk.lib.tools.BetaToolRunner\.mjs$/ }, () => ({
      contents: 'export class BetaToolRunner {}',
    }));
  },
};

const common = {
  absWorkingDir: root,
  bundle: true,
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  loader: { '.md': 'text', '.yml': 'text' },
  plugins: [rawImports, withoutUnusedModules],
  // The Bedrock SDK loads this only to search for credentials, and we always hand it ours.
  external: ['@aws-sdk/credential-providers'],
  // Bundled CommonJS code still calls require for Node's own modules.
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
  },
  metafile: true,
  logLevel: 'warning',
};

await rm(outdir, { recursive: true, force: true });
const program = await build({
  ...common,
  // `program` is the CLI without a process of its own. It is not exported: the tests call it.
  entryPoints: { cli: 'src/cli/main.ts', program: 'src/cli/program.ts', app: 'src/app/serverless.ts' },
  outdir,
  // Each command and each SDK is loaded when it is needed.
  splitting: true,
  plugins: [...common.plugins, fewChunks(resolve(root, 'src'))],
});
await copyFile(resolve(root, 'src/app/exports.d.ts'), resolve(outdir, 'app.d.ts'));
await copyFile(resolve(root, 'src/pipeline/work/script-api.d.ts'), resolve(outdir, 'script.d.ts'));
await writeFile(resolve(outdir, 'licenses.txt'), await licensesOf(root, program.metafile));
await chmod(resolve(outdir, 'cli.js'), 0o755);

// install-ci copies this folder into people's repositories: one small file, and those parts that the set-up needs.
const small = {
  ...common,
  minifyIdentifiers: true,
  charset: 'utf8',
  outdir: resolve(outdir, 'action'),
  outExtension: { '.js': '.mjs' },
};
const partPaths = {};
const action = await build({
  ...small,
  entryPoints: { index: 'src/action/main.ts' },
  plugins: [...common.plugins, withoutUnusedApis, separateParts(partPaths)],
});
await writeFile(resolve(outdir, 'action/licenses.txt'), await licensesOf(root, action.metafile));
for (const [name, path] of Object.entries(partPaths)) {
  const { metafile } = await build({
    ...small,
    entryPoints: { [name]: path },
    plugins: [withoutUnusedModules, withoutUnusedApis],
  });
  // In the file itself, so that only those who have it have them.
  await appendFile(
    resolve(outdir, `action/${name}.mjs`),
    (await licensesOf(root, metafile)).replace(/^(?=.)/gm, '// '),
  );
}
const manifest = await readFile(resolve(root, 'action.yml'), 'utf8');
await writeFile(resolve(outdir, 'action/action.yml'), manifest.replace('main: dist/action/', 'main: '));

// For editors. It is made from the parser's own schema, so that the two cannot differ.
const [{ text }] = (
  await build({
    ...common,
    entryPoints: ['src/core/config/json-schema.ts'],
    write: false,
    banner: {},
    mainFields: ['module', 'main'],
    platform: 'browser',
  })
).outputFiles;
const { configJsonSchema } = await import(`data:text/javascript;base64,${Buffer.from(text).toString('base64')}`);
await writeFile(resolve(outdir, 'config.schema.json'), `${JSON.stringify(configJsonSchema(), null, 2)}\n`);
