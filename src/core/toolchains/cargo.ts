import type { Detected, Project } from './project.ts';
import { leavingNoLock } from './shell.ts';
import { readToml } from './toml.ts';

export function detectCargo(project: Project): Detected | undefined {
  if (!project.paths.includes('Cargo.toml')) return undefined;
  const keys = [...readToml(project.text('Cargo.toml')).keys()];
  const workspace = keys.includes('workspace.members');
  const hasDependencies = workspace || keys.some((key) => /(^|[.-])dependencies\./.test(key));
  // Beside a root package, cargo tests that package alone unless told otherwise.
  const scope = workspace && !keys.includes('workspace.default-members') ? ' --workspace' : '';
  return {
    setup: hasDependencies ? [cargo('fetch', project)] : [],
    checks: [],
    // Otherwise one target that already fails would hide new failures in those after it.
    test: cargo(`test${scope} --no-fail-fast`, project),
    isRunBy: (recipe) => /\bcargo (\+\S+ )?(test|nextest)\b/.test(recipe),
  };
}

function cargo(args: string, { paths }: Project): string {
  return paths.includes('Cargo.lock') ? `cargo ${args} --locked` : leavingNoLock('Cargo.lock', `cargo ${args}`);
}
