/** A line `Depends on #n` holds back an issue's planning until that other issue is completed. */
import type { Config } from './config.ts';
import type { Facts } from './facts.ts';
import type { Issue } from './issue.ts';
import { isStateLabel } from './labels.ts';
import { ownWords } from './markdown.ts';
import { mergedPull, situationOf } from './situation.ts';

/** One that is not met. Only `under-way` ends without a person's doing. */
export interface Prerequisite {
  number: number;
  /** `cycle`: it depends on the issue that names it, directly or through others. */
  standing: 'under-way' | 'abandoned' | 'missing' | 'cycle';
}

/** Also as a list item, in bold, or with a colon. */
const LINE = /^[ \t]*(?:(?:[-*+]|\d+[.)])[ \t]+(?:\[[ x]\][ \t]+)?)?[*_]*depends[^\S\n]+on(?:[*_:]|[^\S\n])*(#\d.*)/gim;

/** The numbers on such lines, outside quotes and code. `owner/name#3` is another repository's, and does not count. */
export function prerequisitesIn(body: string): number[] {
  if (!/depends\s+on/i.test(body)) return [];
  const lists = [...ownWords(body).matchAll(LINE)].map(([, list = '']) => list);
  const numbers = lists.flatMap((list) => [...list.matchAll(/(?<![A-Za-z\d/])#([1-9]\d{0,8})(?![A-Za-z\d])/g)]);
  return [...new Set(numbers.map(([, digits]) => Number(digits)))];
}

/** The prerequisites that matter now: none before the issue is admitted, or once it has an accepted plan. */
export function prerequisitesOf(facts: Facts, config: Config): number[] {
  const numbers = facts.issue.open ? prerequisitesIn(facts.issue.body) : [];
  if (numbers.length === 0) return [];
  const { admitted, phase } = situationOf(facts, config);
  return admitted && phase === 'plan' ? numbers : [];
}

/** How the issue with these facts stands as another's prerequisite. */
export function standingOf(facts: Facts, config: Config): 'met' | 'under-way' | 'abandoned' {
  const merged = mergedPull(situationOf(facts, config), 'implementation');
  // With tasks left it may only be that we fetched a moment before the merge, so that is not called abandoned.
  if (merged) return facts.base.planTree ? 'under-way' : 'met';
  if (facts.issue.open) return 'under-way';
  return facts.record.started || facts.base.planTree || wasLabelled(facts.issue, config) ? 'abandoned' : 'met';
}

export function needsPerson(prerequisites: Prerequisite[]): boolean {
  return prerequisites.some(({ standing }) => standing !== 'under-way');
}

export function describePrerequisites(prerequisites: Prerequisite[], issue: number): string {
  if (!needsPerson(prerequisites))
    return `Waiting for ${prerequisites.map(({ number }) => `#${number}`).join(', ')} to be completed.`;
  const sentences = prerequisites.flatMap(({ number, standing }) => {
    if (standing === 'under-way') return [];
    const cycle = number === issue ? 'is this very issue' : `in turn waits for #${issue}, so neither can start`;
    const words = { abandoned: 'was closed before it was completed', missing: 'does not exist', cycle };
    return `This issue depends on #${number}, which ${words[standing]}.`;
  });
  return sentences.join(' ');
}

function wasLabelled({ events }: Issue, config: Config): boolean {
  return events.some((event) => event.kind === 'labeled' && isStateLabel(event.label, config.label_prefix));
}
