import * as z from 'zod';
import type { MergeResult } from '../forge.ts';
import { type Api, noRetry } from './api.ts';
import { Batch, repositoryField } from './batch.ts';
import { refused } from './errors.ts';
import { readPullNode } from './reading-pulls.ts';
import { maxRetries } from './retrying.ts';

/** Best first: a merge commit keeps each task's own commit. */
const METHODS = ['merge', 'squash', 'rebase'] as const;
export type MergeMethod = (typeof METHODS)[number];

/** With the usual timing, these wait 38 s in all. */
const MERGEABILITY_POLLS = 6;
const CHECKS_UNFINISHED = /required status checks? .*\b(in progress|expected|queued|pending|not succeeded)/i;

const mergeAnswer = z.object({ merged: z.boolean(), message: z.string() });
const mergeability = z.object({ state: z.string(), mergeable: z.boolean().nullable() });
const methodsAnswer = z.object({ repository: z.record(z.enum(METHODS), z.boolean()) });

export async function merge(api: Api, number: number, head: string): Promise<MergeResult> {
  let result: MergeResult = { merged: false, reason: 'The repository allows no merge method.' };
  for (const method of await allowedMergeMethods(api)) {
    result = await mergeBy(api, number, head, method);
    // A branch rule can forbid a method that the repository's settings allow.
    if (result.merged || !/not allowed|must not contain merge commits/i.test(result.reason)) break;
  }
  return result;
}

/** Not every token may read these settings. Each method then counts as allowed, and GitHub refuses the others. */
export async function allowedMergeMethods(api: Api): Promise<MergeMethod[]> {
  const fields = 'merge: mergeCommitAllowed squash: squashMergeAllowed rebase: rebaseMergeAllowed';
  const { data } = await api.graphql(`query { ${repositoryField(api)} { ${fields} } }`);
  const allowed = methodsAnswer.safeParse(data).data?.repository;
  return METHODS.filter((method) => allowed?.[method] ?? true);
}

async function mergeBy(api: Api, number: number, head: string, method: MergeMethod): Promise<MergeResult> {
  async function send(): Promise<MergeResult> {
    const fields = { pull_number: number, sha: head, merge_method: method, ...noRetry };
    const { merged, message } = mergeAnswer.parse(await api.rest('PUT /pulls/{pull_number}/merge', fields));
    return merged ? { merged } : { merged, reason: message };
  }

  async function happened(): Promise<MergeResult | undefined> {
    const pull = await readPullNode(new Batch(api), number);
    return pull?.state === 'MERGED' && pull.headRefOid === head ? { merged: true } : undefined;
  }

  for (let tries = 1; ; tries++) {
    try {
      return await api.once(send, happened);
    } catch (error) {
      if (!refused(error, [405, 409, 422])) throw error;
      const reason = error.message.trim();
      // Both pass by themselves: another merge has just landed, or this one is still under way.
      if (tries <= maxRetries && /base branch was modified|already in progress/i.test(reason)) {
        await api.client.backOff(tries);
        continue;
      }
      const mergeable = tries <= maxRetries && /not mergeable/i.test(reason) && (await isMergeable(api, number));
      if (mergeable) continue;
      if (mergeable === null)
        return {
          merged: false,
          reason: 'GitHub is still working out whether it can be merged.',
          blocker: 'mergeability',
        };
      return (await happened()) ?? { merged: false, reason, ...blockerIn(reason) };
    }
  }
}

/** GitHub works this out in the background, and refuses a merge until it has. Null when it has not in time. */
async function isMergeable(api: Api, number: number): Promise<boolean | null> {
  for (let polls = 1; ; polls++) {
    const { state, mergeable } = mergeability.parse(
      await api.rest('GET /pulls/{pull_number}', { pull_number: number }),
    );
    if (state !== 'open') return false;
    if (mergeable !== null || polls > MERGEABILITY_POLLS) return mergeable;
    await api.client.backOff(polls);
  }
}

function blockerIn(reason: string): { blocker?: 'checks' | 'threads' } {
  if (/conversation must be resolved|comments must be resolved/i.test(reason)) return { blocker: 'threads' };
  return CHECKS_UNFINISHED.test(reason) && !/failing|errored|cancel/i.test(reason) ? { blocker: 'checks' } : {};
}
