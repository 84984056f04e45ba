import fix from '../../../templates/prompts/fix.md?raw';
import implement from '../../../templates/prompts/implement.md?raw';
import plan from '../../../templates/prompts/plan.md?raw';
import reviewImplementation from '../../../templates/prompts/review-implementation.md?raw';
import reviewPlan from '../../../templates/prompts/review-plan.md?raw';
import reviewPull from '../../../templates/prompts/review-pull.md?raw';
import verdict from '../../../templates/prompts/verdict.md?raw';
import type { Check, Review } from '../../core/evidence.ts';
import { code, codeBlock } from '../../core/posts/escape.ts';
import type { Task } from '../../core/task.ts';
import type { Toolchain } from '../../core/toolchain.ts';

export const TEMPLATES = {
  plan,
  implement,
  fix,
  'review-plan': reviewPlan,
  'review-implementation': reviewImplementation,
  'review-pull': reviewPull,
  verdict,
};

export type PromptName = keyof typeof TEMPLATES;

export function section(heading: string, ...parts: (string | false | null | undefined)[]): string {
  const text = parts.filter(Boolean).join('\n\n');
  return text && `## ${heading}\n\n${text}`;
}

export function bullets(items: string[]): string {
  return items.map((item) => `- ${item}`).join('\n');
}

export function toolchainText({ setup, verify }: Toolchain, { isSetUp }: { isSetUp: boolean }): string {
  const install =
    setup && (isSetUp ? `${code(setup)} has been run.` : `If you need to run the code, ${code(setup)} sets it up.`);
  const checks =
    verify.length > 0
      ? `The checks are ${verify.map(code).join(', ')}.`
      : 'This repository has no checks that we can run.';
  return [install, checks].filter(Boolean).join(' ');
}

export function tasksText(tasks: Task[]): string {
  const blocks = tasks.map(({ path, id, title, dependsOn, body }) => {
    const after = dependsOn.length > 0 ? ` (depends on ${dependsOn.join(', ')})` : '';
    return `<task path=${JSON.stringify(path)}>\n# ${id}: ${title}${after}\n\n${body}\n</task>`;
  });
  return section('The tasks', ...blocks);
}

export function failuresText(checks: Check[]): string {
  return checks.map(({ command, output }) => `The check ${code(command)} failed:\n\n${codeBlock(output)}`).join('\n\n');
}

export function checksText(checks: Check[]): string {
  const results = checks.map(
    ({ command, result }) =>
      `${code(command)}: ${result.replace('already-failing', 'fails, as it does without this change')}`,
  );
  return section(
    'Checks',
    results.length > 0 ? `We ran these on this commit:\n\n${bullets(results)}` : 'None were run.',
  );
}

export function reviewText({ summary, findings }: Review): string {
  const items = findings.map(({ severity, path, line, body }) => {
    const place = path ? ` ${path}${line ? `:${line}` : ''}` : '';
    return `[${severity}]${place}: ${body}`;
  });
  return ['The reviewer asked for changes.', summary, bullets(items)].filter(Boolean).join('\n\n');
}

/** What a second reviewer needs, so that the rounds converge. */
export function earlierRoundText(review: Review, reply: string): string {
  return section(
    'The previous round',
    reviewText(review),
    `The author's reply:\n\n${reply || '(none)'}`,
    'Check that each finding is put right or soundly refuted. Raise a new one only if it is a blocker, or came with the fix.',
  );
}
