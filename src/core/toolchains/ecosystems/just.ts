import type { CommandInfo, Ecosystem } from '../ecosystem.ts';
import type { Folder } from '../folder.ts';
import { toolFromPyPI } from '../preludes.ts';
import { operands } from '../words.ts';

const JUSTFILES = ['justfile', 'Justfile', '.justfile'];

export const just: Ecosystem = {
  name: 'just',
  family: 'tasks',
  manifests: /^\.?[jJ]ustfile$/,
  claims: (folder) => recipesOf(folder).has('test'),
  setup: () => [],
  checks: () => [['just test']],
  explain([program, ...args], place): CommandInfo | undefined {
    if (program !== 'just') return undefined;
    const folder = place.folder.nearest(...JUSTFILES) ?? place.folder;
    const recipes = recipesOf(folder);
    const [name = [...recipes.keys()][0] ?? ''] = operands(args).filter((word) => !word.includes('='));
    return { name, runs: recipes.get(name), runsIn: folder };
  },
  prelude: () => toolFromPyPI('just', 'rust-just'),
  probe: 'just --version',
  checkFiles: /(^|\/)\.?[jJ]ustfile$/,
  hosts: ['pypi.org', 'files.pythonhosted.org'],
};

/** Each recipe as a script that first calls those that it depends on. */
function recipesOf(folder: Folder): Map<string, string> {
  const all = folder.text(folder.find(...JUSTFILES) ?? 'justfile');
  const text = all.replace(/^\[(windows|macos)\]\n.*(\n[ \t].*)*/gm, '');
  const recipes = [...text.matchAll(/^@?([\w-]+)(?: [^:\n]*)?:(?!=)([^#\n]*).*((?:\n+[ \t].*)*)/gm)];
  return new Map(
    recipes.map(([, name = '', needs = '', body = '']) => {
      const calls = (needs.match(/[\w-]+/g) ?? []).map((need) => `just ${need}`);
      return [name, [...calls, body.replace(/^[ \t]*@/gm, '').replace(/\{\{.*?\}\}/g, '')].join('\n')];
    }),
  );
}
