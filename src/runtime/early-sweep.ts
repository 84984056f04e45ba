/**
 * When the default branch has moved, a command fetches for the config, then reads the issues, and so must fetch again:
 * git may never be older than the forge. Reading the issues first lets one fetch serve both.
 */
import { parseConfig } from '../core/config/config.ts';
import type { Issue } from '../core/issue/issue.ts';
import type { Forge } from '../forge/forge.ts';
import { readUnsettled } from '../pipeline/read/facts.ts';
import type { Clone } from '../workspace/clone.ts';
import { loadWorkStage } from './work-stage.ts';

export interface EarlySweep {
  issues: Issue[];
  /** When the reading began. */
  at: number;
  /** They were read by this label prefix. If the config turns out to have another, they must be read again. */
  prefix: string;
}

/** Null when there is nothing to save. `localConfig` is the checkout's copy, from which the prefix is guessed. */
export async function sweepEarly(
  { forge, clone }: { forge: Forge; clone: Clone },
  localConfig: string | null,
  forWork: boolean,
): Promise<EarlySweep | null> {
  const { headAtOpening, repository } = forge;
  if (!headAtOpening || clone.isAt(repository.defaultBranch, headAtOpening)) return null;
  const prefix = labelPrefixIn(localConfig);
  if (prefix === null) return null;
  const at = Date.now();
  const issues = await readUnsettled(forge, prefix);
  if (forWork) clone.expectWork();
  await Promise.all([clone.fetch(repository.defaultBranch), forWork && loadWorkStage()]);
  return { issues, at, prefix };
}

function labelPrefixIn(source: string | null): string | null {
  try {
    return parseConfig(source ?? '').label_prefix;
  } catch {
    return null;
  }
}
