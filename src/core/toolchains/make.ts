import { type Detected, hasFolder, type Project } from './project.ts';
import { provesNothing, watchesOrRewrites } from './shell.ts';

/** In the order in which make looks for them. */
export const MAKEFILES = ['GNUmakefile', 'makefile', 'Makefile'];

interface Rule {
  needs: string[];
  recipe: string[];
}

/** A target that runs a language's tests replaces our own command for them, as it has the maintainer's flags. */
export function detectMake(project: Project, found: Detected[]): { command: string; replaces: Detected[] } | undefined {
  if (found.some(({ testScript = '' }) => /\bmake (-\S+ )*(test|check)(?![\w-])/.test(testScript))) return undefined;
  const text = MAKEFILES.map((name) => project.text(name)).find((content) => content !== undefined);
  const rules = readRules(text ?? '');
  for (const target of ['test', 'check']) {
    const recipe = recipeOf(target, rules);
    if (provesNothing(recipe) || watchesOrRewrites(recipe)) continue;
    // With a folder of the same name, make says "up to date" and runs nothing.
    const shadowed = hasFolder(project, target) || project.paths.includes(target);
    const force = shadowed && !rules.get('.PHONY')?.needs.includes(target) ? '-B ' : '';
    const activate = found.map((part) => part.activate ?? '').join('');
    return { command: `${activate}make ${force}${target}`, replaces: found.filter((part) => part.isRunBy(recipe)) };
  }
  return undefined;
}

function readRules(text: string): Map<string, Rule> {
  const rules = new Map<string, Rule>();
  const variables = new Map([['MAKE', 'make']]);
  let current: Rule[] = [];
  for (const raw of text.replace(/\\\r?\n/g, ' ').split(/\r?\n/)) {
    const line = raw.replace(/\$[({](\w+)[)}]/g, (_, name) => variables.get(name) ?? name.toLowerCase());
    if (line.startsWith('\t')) {
      for (const rule of current) rule.recipe.push(line);
      continue;
    }
    const [, name, value = ''] = /^(?:export )?(\w+) *[:?]*= *(.*)/.exec(line) ?? [];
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

/** The lines that making the target runs, but for those whose failure make ignores. */
function recipeOf(start: string, rules: Map<string, Rule>): string {
  const reached = new Set([start]);
  for (const target of reached) {
    const { needs = [], recipe = [] } = rules.get(target) ?? {};
    const called = recipe.flatMap((line) => words(/\bmake ([\w .-]+)/.exec(line)?.[1] ?? ''));
    for (const next of [...needs, ...called]) reached.add(next);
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
