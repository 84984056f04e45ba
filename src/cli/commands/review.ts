import { withoutMarker } from '../../core/posts/marker.ts';
import { reviewText } from '../../core/posts/review.ts';
import { look } from '../../pipeline/look.ts';
import { postRequestedReview, type ReviewType, reviewOnRequest } from '../../pipeline/requested-review.ts';
import type { AgentOptions, ForgeOptions } from '../options.ts';
import { withSession } from '../session.ts';
import { EXIT, type ExitCode, printable, printJson, type Terminal } from '../terminal.ts';
import { openWorkshop } from '../workshop.ts';

type ReviewOptions = ForgeOptions & AgentOptions & { number: number; type?: ReviewType; post?: boolean };

export function review(terminal: Terminal, options: ReviewOptions): Promise<ExitCode> {
  return withSession(terminal, options, async (session) => {
    const facts = await look(session.host, options.number);
    const result = await reviewOnRequest(await openWorkshop(session, ['review']), facts, options.number, options.type);
    const { type, commit } = result;
    const { verdict, summary, findings, criteria } = result.review;
    const number = result.pull?.number ?? facts.issue.number;
    // Printed first, so that a review that cannot be posted is not lost.
    if (options.json) printJson(terminal, { number, type, commit, verdict, summary, findings, criteria });
    else terminal.out(printable(withoutMarker(reviewText(result.review, commit).body)));
    if (options.post) {
      await postRequestedReview(session.host, facts, result);
      terminal.err(`Posted the review on #${number}.`);
    }
    return verdict ? EXIT.ok : EXIT.failed;
  });
}
