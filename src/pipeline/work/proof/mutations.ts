/** What the tests would not notice: each changed place is undone or broken, and the tests that can matter are run. */

import { basename } from 'node:path';
import { MAX_NAMES, type Mutations } from '../../../core/evidence/evidence.ts';
import { type Experiment, experimentsFor } from '../../../core/evidence/mutations.ts';
import { isBroken } from '../../../core/evidence/test-cases.ts';
import { isTestFile } from '../../../core/evidence/test-changes.ts';
import { count } from '../../../core/text/text.ts';
import type { Objects } from '../../../workspace/objects.ts';
import { withTexts } from '../checks/verifier.ts';
import type { IssueContext } from '../context.ts';
import type { SortedChange } from './change.ts';
import type { ExperimentResult, Experiments } from './experiments.ts';
import type { NewTests } from './new-tests.ts';

interface FileMutations {
  path: string;
  variants: Experiment[];
}

const MAX_FILES_SEARCHED = 3000;

export function changedPlaces({ sources }: SortedChange): FileMutations[] {
  return sources.flatMap(({ path, before, after }) => {
    const all = experimentsFor(path, before, after);
    return [...new Set(all.map(({ hunk }) => hunk))].map((hunk) => ({
      path,
      variants: all.filter((one) => one.hunk === hunk),
    }));
  });
}

export async function measureMutations(
  context: IssueContext,
  experiments: Experiments,
  change: SortedChange,
  tests: NewTests,
): Promise<Mutations | null> {
  const { objects, agents, host } = context;
  const places = changedPlaces(change);
  if (places.length === 0 || experiments.suites.length === 0) return null;
  const deadline = Date.now() + host.config.limits.proof_minutes * 60_000;
  const mutations: Mutations = { noticed: 0, unnoticed: [], skipped: 0, provenBy: [] };
  if (Date.now() < deadline) agents.note(`Trying the tests on wrong forms of ${count(places.length, 'change')}`);

  /** The changed tests are the likeliest to notice, and the quickest to ask. Null when time ran out. */
  async function tryVariant(path: string, { text }: Experiment): Promise<ExperimentResult | null> {
    const tree = await withTexts(objects, change.head, { [path]: text });
    if (Date.now() >= deadline) return null;
    let result = tests.only && (await experiments.run(tree, { only: tests.only, deadline }));
    if (!result || (result.outcome === 'same' && result.narrowed)) {
      const related = await relatedTests(objects, change.head, path);
      const more = related?.filter((file) => !tests.only?.includes(file));
      const usable =
        more && more.length > 0 && (await experiments.run(change.head, { only: more, deadline })).outcome === 'same';
      if (!result || more?.length !== 0)
        result = await experiments.run(tree, { only: usable ? more : undefined, deadline });
    }
    return Date.now() >= deadline ? null : result;
  }

  const passing = new Set(
    experiments.suites
      .flatMap(({ report }) => report?.tests ?? [])
      .flatMap(({ id, status }) => (status === 'passed' ? id : [])),
  );
  // Every place gets its most telling experiment before any gets a second.
  const verdicts = new Map<FileMutations, 'noticed' | 'late' | Experiment>();
  for (let round = 0; places.some(({ variants }) => round < variants.length); round++) {
    for (const place of places) {
      const variant = place.variants[round];
      const known = verdicts.get(place);
      const wantsProof = tests.untried.size > 0 && mutations.provenBy.length === 0;
      if (!variant || (known === 'noticed' && !wantsProof)) continue;
      const result = await tryVariant(place.path, variant);
      if (!result) verdicts.set(place, known ?? 'late');
      if (!result || !isFair(result, passing)) continue;
      verdicts.set(place, result.outcome === 'same' ? (known ?? variant) : 'noticed');
      const proving = result.cases.filter(({ id, asserted }) => asserted && tests.untried.has(id));
      mutations.provenBy = [...new Set([...mutations.provenBy, ...proving.map(({ name }) => name)])].slice(
        0,
        MAX_NAMES,
      );
    }
  }
  for (const [{ path }, verdict] of verdicts) {
    if (verdict === 'noticed') mutations.noticed++;
    else if (verdict === 'late') mutations.skipped++;
    else
      mutations.unnoticed.push({
        path,
        line: verdict.line,
        endLine: verdict.endLine,
        description: verdict.description,
      });
  }
  return verdicts.size > 0 ? mutations : null;
}

/** Code that does not build or load fails every test, and says nothing about any. */
function isFair({ outcome, cases }: ExperimentResult, passing: Set<string>): boolean {
  if (outcome !== 'differs') return outcome !== 'unbuilt';
  const broken = cases.filter(isBroken);
  return broken.length === 0 || broken.some(({ id }) => passing.has(id));
}

/** The test files that can reach this one through the names that files mention. Null when any test might. */
async function relatedTests(objects: Objects, head: string, path: string): Promise<string[] | null> {
  const family = IMPORTS_BY_FILE_NAME.find((pattern) => pattern.test(path));
  const files = family
    ? (await objects.list(head)).filter((entry) => entry.type === 'blob' && family.test(entry.path))
    : [];
  if (files.length === 0 || files.length > MAX_FILES_SEARCHED) return null;
  const contents = await objects.read(files.map(({ id }) => id));
  const reached = new Set([path]);
  for (const file of reached) {
    const stem = basename(file).replace(/\..*/, '');
    if (/^(index|main|__init__|__main__|conftest)$/.test(stem)) return null;
    if (isTestFile(file)) continue;
    for (const [index, other] of files.entries()) if (contents[index]?.includes(stem)) reached.add(other.path);
  }
  const tests = [...reached].filter(isTestFile);
  return tests.length > 0 ? tests : null;
}

/** Languages in which a file is used only by those that name it. */
const IMPORTS_BY_FILE_NAME = [/\.[cm]?[jt]sx?$/, /\.py$/];
