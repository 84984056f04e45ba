import { type CommandInfo, type Ecosystem, REASONS } from '../ecosystem.ts';
import type { Folder } from '../folder.ts';
import { provesNothing } from '../shell.ts';
import { operands, optionValue } from '../words.ts';

/** In the order in which make looks for them. */
const MAKEFILES = ['GNUmakefile', 'makefile', 'Makefile'];

interface Rule {
  needs: string[];
  recipe: string[];
}

export const make: Ecosystem = {
  name: 'make',
  family: 'tasks',
  manifests: /^(GNUm|[mM])akefile$/,
  claims: (folder) => ['test', 'check'].some((target) => rulesOf(folder).has(target)),
  setup: () => [],
  checks(folder) {
    const rules = rulesOf(folder);
    const commands = ['test', 'check']
      .filter((target) => rules.has(target))
      .map((target) => {
        // With a folder of the same name, make says "up to date" and runs nothing.
        const isShadowed =
          (folder.hasFolder(target) || folder.has(target)) && !rules.get('.PHONY')?.needs.includes(target);
        return `make ${isShadowed ? '-B ' : ''}${target}`;
      });
    return [commands];
  },
  explain([program, ...args], place): CommandInfo | undefined {
    if (program !== 'make') return undefined;
    const folder = place.folder.at(optionValue(args, '-C', '--directory') ?? '.');
    const rules = rulesOf(folder);
    if (rules.size === 0) return { unwanted: 'its Makefile is not in the repository' };
    const named = operands(args, /^(-[Cf]|--directory)$/).filter((word) => !/=|^\d+$|^\$/.test(word));
    const targets = named.length > 0 ? named : [...rules.keys()].filter((name) => /^\w[^%]*$/.test(name)).slice(0, 1);
    const runs = recipeOf(targets, rules);
    const name = targets.join(' ').replace(/^all$/, 'build');
    const isEmpty =
      targets.every((target) => rules.has(target)) && provesNothing(runs) && !/^-?include /m.test(textOf(folder));
    return { name, runs, runsIn: folder, unwanted: isEmpty ? REASONS.cannotFail : undefined };
  },
  checkFiles: /(^|\/)(GNUm|[mM])akefile$/,
  machine: {
    variables: ['SDKROOT', 'DEVELOPER_DIR'],
    pathVariables: ['CC', 'CXX', 'LD_LIBRARY_PATH', 'PKG_CONFIG_PATH'],
  },
};

function textOf(folder: Folder): string {
  return folder.text(folder.find(...MAKEFILES) ?? 'Makefile');
}

function rulesOf(folder: Folder): Map<string, Rule> {
  const rules = new Map<string, Rule>();
  const variables = new Map([['MAKE', 'make']]);
  let current: Rule[] = [];
  for (const raw of textOf(folder).replace(/\\\n/g, ' ').split('\n')) {
    const line = raw.replace(/\$\$|\$[({](\w+)[)}]/g, (_, name) =>
      name ? (variables.get(name) ?? name.toLowerCase()) : '$',
    );
    if (line.startsWith('\t')) {
      for (const rule of current) rule.recipe.push(line);
      continue;
    }
    const [, name, value = ''] = /^(?:export )?(\w+)\s*[:?]*=\s*(.*)/.exec(line) ?? [];
    // Cut short, since variables that repeat each other grow exponentially.
    if (name) variables.set(name, value.slice(0, 1000));
    const [, targets, needs = '', inline = ''] = /^([^:=#]+)::?(?![:=])([^=;#]*)(?:;(.*)|#.*)?$/.exec(line) ?? [];
    if (!targets) continue;
    current = words(targets).map((target) => {
      const rule = rules.get(target) ?? { needs: [], recipe: [] };
      rule.needs = rule.needs.concat(words(needs));
      rule.recipe.push(inline);
      rules.set(target, rule);
      return rule;
    });
  }
  return rules;
}

/** The lines that making the targets runs, but for those whose failure make ignores. */
function recipeOf(targets: string[], rules: Map<string, Rule>): string {
  const reached = new Set(targets);
  for (const target of reached) {
    for (const next of rules.get(target)?.needs ?? []) reached.add(next);
  }
  return [...reached]
    .flatMap((target) => rules.get(target)?.recipe ?? [])
    .map((line) => line.replace(/^[\s@+]+/, ''))
    .filter((line) => /^[^#-]/.test(line))
    .join('\n');
}

function words(text: string): string[] {
  return text.match(/\S+/g) ?? [];
}
