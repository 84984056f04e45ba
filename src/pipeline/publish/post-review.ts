import { reviewBody } from '../../core/posts/review.ts';
import { withWorker } from '../../core/result.ts';
import type { Writer } from '../host.ts';
import { look } from '../look.ts';
import type { RequestedReview } from '../work/review-on-request.ts';
import { changeRecord } from './record.ts';

export async function postReview(
  host: Writer,
  { on, commit, review, account, worker }: RequestedReview,
): Promise<void> {
  const body = reviewBody(review, commit, worker.id);
  if (on.pull) await host.forge.postReview(on.number, { commit, body });
  else await host.forge.comment(on.number, body);

  if (await host.forge.issue(account)) {
    await changeRecord(host, await look(host, account), ({ record }) => withWorker(record, worker, host.runUrl));
  }
}
