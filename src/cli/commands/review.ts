import { withoutMarker } from '../../core/posts/marker.ts';
import { reviewBody } from '../../core/posts/review.ts';
import { postReview } from '../../pipeline/publish/post-review.ts';
import { type ReviewType, reviewOnRequest } from '../../pipeline/work/review-on-request.ts';
import type { AgentOptions, ForgeOptions } from '../options.ts';
import { withSession } from '../session.ts';
import { EXIT, type ExitCode, printable, printJson, type Terminal } from '../terminal.ts';
import { openWorkshop } from '../workshop.ts';

type ReviewOptions = ForgeOptions & AgentOptions & { number: number; type?: ReviewType; post?: boolean };

export function review(terminal: Terminal, options: ReviewOptions): Promise<ExitCode> {
  return withSession(terminal, options, async (session) => {
    const result = await reviewOnRequest(await openWorkshop(session, ['review']), options.number, options.type);
    const { type, on, commit } = result;
    // Printed first, so that a review that cannot be posted is not lost.
    if (options.json) printJson(terminal, { number: on.number, type, commit, ...result.review });
    else terminal.out(printable(withoutMarker(reviewBody(result.review, commit, ''))));
    if (options.post) {
      await postReview(session.host, result);
      terminal.err(`Posted the review on #${on.number}.`);
    }
    return result.review.verdict ? EXIT.ok : EXIT.failed;
  });
}
