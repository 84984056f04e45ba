import type { Review } from '../../core/evidence/evidence.ts';
import type { Pull } from '../../core/issue/issue.ts';
import { reviewText } from '../../core/posts/review.ts';
import type { Status } from '../../core/posts/statuses.ts';
import { readDiff } from '../../core/text/diff.ts';
import { CommentOutsideDiff, ReviewPending } from '../../forge/forge.ts';
import type { WriteContext } from '../host.ts';
import { baseHead } from '../read/facts.ts';

/** Gives the body that was posted. While the token's user has a pending review there, it becomes a comment. */
export async function postReview(host: WriteContext, pull: Pull, commit: string, review: Review): Promise<string> {
  try {
    return await postAsReview(host, pull, commit, review);
  } catch (error) {
    if (!(error instanceof ReviewPending)) throw error;
    return (await host.forge.comment(pull.number, reviewText(review, commit).body)).body;
  }
}

async function postAsReview(host: WriteContext, pull: Pull, commit: string, review: Review): Promise<string> {
  const { forge, clone } = host;
  const paths = [
    ...new Set(review.findings.flatMap(({ path, line }) => (path && line ? [path.replace(/^\.\//, '')] : []))),
  ];
  if (paths.length > 0) {
    if (pull.fromFork) await clone.fetchRef(forge.pullRef(pull));
    const fork = await clone.objects.mergeBase(clone.head(pull.baseBranch) ?? baseHead(host), commit).catch(() => null);
    const text = reviewText(review, commit, fork ? readDiff(await clone.objects.diff(fork, commit)) : []);
    try {
      await forge.postReview(pull.number, { commit, ...text });
      return text.body;
    } catch (error) {
      // GitHub's diff can differ from git's, as for a very large file. The findings then go in the body.
      if (!(error instanceof CommentOutsideDiff)) throw error;
    }
  }
  const { body } = reviewText(review, commit);
  await forge.postReview(pull.number, { commit, body });
  return body;
}

export async function postStatuses(
  host: WriteContext,
  issue: number,
  commit: string,
  statuses: Status[],
): Promise<void> {
  for (const status of statuses) {
    if (await host.forge.setStatus(commit, { ...status, url: host.runUrl })) continue;
    host.report({
      issue,
      kind: 'warning',
      text: 'The token may not set commit statuses, so the results show only in the pull request.',
    });
    return;
  }
}
