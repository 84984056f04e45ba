/** The files that an installation consists of, beside the config and the record. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { choicesOf } from '../core/config/agents.ts';
import type { Config } from '../core/config/config.ts';
import { Failure } from '../core/errors.ts';
import { OPTIONAL_PARTS, type OptionalPart } from '../workspace/optional-part.ts';
import { runProgram } from '../workspace/program.ts';
import { IGNORE_FILES, markedAsGenerated } from './generated.ts';
import type { Setup } from './manifest.ts';
import type { Survey } from './survey.ts';
import { readText } from './tree.ts';
import { workflowOptions } from './workflow-options.ts';
import { renderWorkflows, VENDORED_ACTION_PATH } from './workflows.ts';

/** Text by path. */
export type Files = Record<string, string>;

const BUNDLE_FILES = ['action.yml', 'index.mjs', 'licenses.txt', ...OPTIONAL_PARTS.map((part) => `${part}.mjs`)];

/** Every file that the vendored action can have. */
export const ACTION_PATHS = [...BUNDLE_FILES, ...Object.keys(IGNORE_FILES)].map(
  (name) => `${VENDORED_ACTION_PATH}/${name}`,
);

// This code runs from a chunk in dist/.
const DIST = import.meta.dirname;

export function wantedFiles(survey: Survey, config: Config, setup: Setup, action: () => Files = bundledAction): Files {
  const workflows = renderWorkflows(workflowOptions(survey, config, setup));
  return setup.actionRef ? workflows : { ...workflows, ...withoutUnusedParts(action(), config) };
}

function withoutUnusedParts(action: Files, config: Config): Files {
  const apis = choicesOf(config).map(({ provider }) => provider.api);
  const needed: Record<OptionalPart, boolean> = {
    bedrock: apis.includes('bedrock'),
    vertex: apis.includes('vertex'),
    mcp: Object.keys(config.mcp).length > 0,
  };
  const unused = OPTIONAL_PARTS.filter((part) => !needed[part]).map((part) => `${VENDORED_ACTION_PATH}/${part}.mjs`);
  return Object.fromEntries(Object.entries(action).filter(([path]) => !unused.includes(path)));
}

/** The bundle lies beside action.yml and not in dist/, which many a .gitignore would swallow. */
export function bundledAction(dist = DIST): Files {
  const files = BUNDLE_FILES.map((name): [string, string] => {
    const text = readText(dist, `action/${name}`);
    if (text === null) throw new Failure(`${join(dist, 'action', name)} is missing. Install Pullwright again.`);
    return [name, markedAsGenerated(name, text)];
  });
  const all = [...files, ...Object.entries(IGNORE_FILES)];
  return Object.fromEntries(all.map(([name, text]) => [`${VENDORED_ACTION_PATH}/${name}`, text]));
}

/** Null when this Pullwright is a package and has no source. */
export async function actionFromSource(env: Record<string, string>): Promise<Files | null> {
  const root = join(DIST, '..');
  if (readText(root, 'scripts/build.js') === null) return null;
  const dist = mkdtempSync(join(tmpdir(), 'pullwright-'));
  try {
    const build = await runProgram(process.execPath, ['scripts/build.js', dist], {
      cwd: root,
      env,
      timeLimitMs: 600_000,
    });
    if (build.exitCode !== 0) throw new Failure(`Could not build the action in ${root}:\n${build.stderr.trim()}`);
    return bundledAction(dist);
  } finally {
    rmSync(dist, { recursive: true, force: true });
  }
}
