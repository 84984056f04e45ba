import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { expect, inject, test } from 'vitest';
import { createProgram } from '../../src/cli/program.ts';
import { parseConfig } from '../../src/core/config/config.ts';

const root = resolve(import.meta.dirname, '../..');
const read = (path) => readFileSync(join(root, path), 'utf8');
const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(root, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const { commands } = createProgram({}, () => {});

test('the documented commands and flags are the real ones', async () => {
  const row = ({ flags, description }) => `| \`${flags}\` | ${description.replaceAll('|', '\\|')} |`;
  const table = (rows) => rows.length > 0 && ['| Flag | Meaning |', '|---|---|', ...rows].join('\n');
  const rows = commands.flatMap((command) => command.options.map(row));
  const shared = [...new Set(rows)].filter((text) => rows.filter((other) => other === text).length > 2);
  const sections = commands.map((command) => {
    const usage = [command.name(), command.usage().replace('[options]', '').trim()].join(' ').trim();
    const common = command.options.filter((option) => shared.includes(row(option))).map(({ long }) => `\`${long}\``);
    return [
      `### \`${usage}\``,
      `${command.description().replace(/^./, (letter) => letter.toUpperCase())}.`,
      table(command.options.map(row).filter((text) => !shared.includes(text))),
      common.length > 0 && `Shared flags: ${common.join(', ')}.`,
    ]
      .filter(Boolean)
      .join('\n\n');
  });
  sections.unshift(`### Shared flags\n\n${table(shared)}`);
  const [written] = /^[\s\S]*?<!-- The rest of this page.*-->/.exec(read('docs/commands.md'));
  await expect(`${[written, ...sections].join('\n\n')}\n`).toMatchFileSnapshot(join(root, 'docs/commands.md'));
});

function commandLinesIn(text) {
  const lines = [...text.matchAll(/(?:`|^ *|&& )pullwright ([a-z][a-z-]*)([^`\n#&]*)/gm)];
  return lines.map(([, name, rest]) => ({ name, flags: rest.replace(/".*?"/g, '').match(/--[a-z-]+/g) ?? [] }));
}

function inventedIn(text) {
  return commandLinesIn(text).flatMap(({ name, flags }) => {
    const known = commands.find((command) => command.name() === name)?.options.map((option) => option.long);
    return known ? flags.filter((flag) => !known.includes(flag)).map((flag) => `${name} ${flag}`) : [name];
  });
}

test('every command line in the docs uses a real command and its real flags', () => {
  expect(pages.flatMap((page) => commandLinesIn(read(page))).length).toBeGreaterThan(20);
  for (const page of pages) expect(inventedIn(read(page)), page).toEqual([]);
});

test('an invented command is noticed, with or without flags, and so is an invented flag', () => {
  const text = '`pullwright fly`, `pullwright swim --json`, `pullwright status --json --fast`, `pullwright --help`';
  expect(inventedIn(text)).toEqual(['fly', 'swim', 'status --fast']);
});

test('the documented config keys are those of the exported schema, and the examples are valid', () => {
  const { properties, required } = JSON.parse(readFileSync(join(inject('built'), 'dist/config.schema.json'), 'utf8'));
  const keys = Object.keys(properties).flatMap((key) =>
    key === 'limits' ? Object.keys(properties.limits.properties).map((limit) => `limits.${limit}`) : key,
  );
  const page = read('docs/configuration.md');
  const table = page.slice(page.indexOf('## Keys'), page.indexOf('## Budgets'));
  expect([...table.matchAll(/^\| `([\w.]+)`/gm)].map(([, key]) => key).sort()).toEqual(keys.sort());
  expect([required, properties.parallel, properties.auto_work.type]).toEqual([
    [],
    { type: 'integer', minimum: 1, maximum: 64, default: 4 },
    'boolean',
  ]);
  for (const [, example] of page.matchAll(/```yaml\n([\s\S]*?)```/g)) expect(() => parseConfig(example)).not.toThrow();
});

test("this repository's own config is valid", () => {
  expect(parseConfig(read('.github/pullwright.yml')).verify).toContain('npm test');
});

test('every link between the pages leads somewhere', () => {
  const anchor = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  for (const page of pages) {
    for (const [link, path, fragment] of read(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g)) {
      const target = path ? join(dirname(page), path) : page;
      expect(existsSync(join(root, target)), `${page}: ${link}`).toBe(true);
      if (!fragment) continue;
      expect(
        [...read(target).matchAll(/^#+ (.*)$/gm)].map(([, heading]) => anchor(heading)),
        `${page}: ${link}`,
      ).toContain(fragment);
    }
  }
});
