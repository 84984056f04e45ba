import type { Role } from './agent.ts';

export function repositoryInstructions(instructions: string | null): string | null {
  if (!instructions?.trim()) return null;
  return `## The repository's instructions\n\nIts maintainers wrote these for agents. Follow them.\n\n${instructions.trim()}`;
}

/** For agents that deliver their report as a file. No line of it may read as a verdict, as some echo their prompt. */
export function howToWriteResult(role: Role, path: string): string {
  const fields = [
    '- `outcome`: `done`, `continue`, `split`, `question` or `stuck`',
    '- `summary`: a string of Markdown',
  ];
  if (role === 'review') {
    fields.push(
      '- `verdict`: `APPROVE` or `REQUEST_CHANGES`',
      '- `findings`: a list of objects with `path`, `line`, `severity` (`blocker`, `major` or `minor`) and `body`',
    );
  }
  return [
    '## How to deliver your report',
    `As your last step, write one JSON object to the file ${path} (also in $PULLWRIGHT_RESULT), with these fields:`,
    fields.join('\n'),
  ].join('\n\n');
}
