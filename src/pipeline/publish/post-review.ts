import { Failure } from '../../core/errors.ts';
import { reviewBody } from '../../core/posts/review.ts';
import { EMPTY_RECORD } from '../../core/record.ts';
import { withWorker } from '../../core/result.ts';
import type { Writer } from '../host.ts';
import { readRecords } from '../look.ts';
import type { RequestedReview } from '../work/review-on-request.ts';
import { pushRecord } from './record.ts';

export async function postReview(
  host: Writer,
  { on, commit, review, account, worker }: RequestedReview,
): Promise<void> {
  const body = reviewBody(review, commit, worker.id);
  if (on.pull) await host.forge.postReview(on.number, { commit, body });
  else await host.forge.comment(on.number, body);

  await host.clone.fetch();
  const stored = (await readRecords(host, [account])).get(account);
  if (stored?.recordProblem) throw new Failure(stored.recordProblem);
  await pushRecord(host, account, withWorker(stored?.record ?? EMPTY_RECORD, worker, host.runUrl));
}
