import type { Report } from '../core/evidence/report.ts';
import { oneLine } from '../core/text/text.ts';
import { excerpt, shorten } from '../core/text/truncate.ts';

const MAX_RESERVE_MS = 5 * 60_000;
const HAND_OVER_STEPS = 20;

export const HOW_TO_HAND_OVER =
  'If work is left, give the outcome `continue` and a summary from which a colleague with no memory of this can go ' +
  'on: what is done, what you learned, what is left.';

/** The last part of an agent's time, which is for its report. */
export function reserveMs(timeLimitMs: number): number {
  return Math.min(timeLimitMs / 5, MAX_RESERVE_MS);
}

/** The report for an agent that reached a limit before it wrote its own. `steps` are its tool calls. */
export function handOver(cause: string, lastText: string, steps: string[]): Report {
  const lines = steps.slice(-HAND_OVER_STEPS).map((step) => `- ${shorten(oneLine(step), 200)}`);
  const parts = [
    `${cause} before the work was finished. \`git status\` and \`git diff\` show what was changed so far.`,
    lastText && `The last note was:\n\n${excerpt(lastText, 4000)}`,
    lines.length > 0 && `The last steps were:\n\n${lines.join('\n')}`,
  ];
  return { outcome: 'continue', summary: parts.filter(Boolean).join('\n\n'), verdict: null, findings: [] };
}
