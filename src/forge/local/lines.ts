/** Where a review's comments are in the diff. */
import type { Git } from '../../workspace/git.ts';

interface LineRange {
  path: string;
  startLine?: number;
  line: number;
}

type Hunk = Record<'before' | 'after', { first: number; count: number }>;

/** GitHub's rule: all the lines are in one hunk, which has three lines of context. */
export async function isOnDiff(git: Git, baseBranch: string, commit: string, place: LineRange): Promise<boolean> {
  const { path, line, startLine = line } = place;
  const hunks = await hunksOf(git, `refs/heads/${baseBranch}...${commit}`, path, 3);
  return (
    startLine <= line && !!hunks?.some(({ after }) => startLine >= after.first && line < after.first + after.count)
  );
}

/** The number that the line has at `head`, or null when it has changed. */
export async function lineAt(
  git: Git,
  { path, line, commit }: LineRange & { commit: string },
  head: string,
): Promise<number | null> {
  if (commit === head) return line;
  const hunks = await hunksOf(git, `${commit}..${head}`, path, 0);
  if (!hunks) return null;
  let shift = 0;
  for (const { before, after } of hunks) {
    // An insertion is numbered by the line that it follows.
    if (line < before.first + (before.count === 0 ? 1 : 0)) break;
    if (line < before.first + before.count) return null;
    shift += after.count - before.count;
  }
  return line + shift;
}

/** Null when git no longer has one of the commits. */
async function hunksOf(git: Git, range: string, path: string, context: number): Promise<Hunk[] | null> {
  const plain = ['--no-color', '--no-ext-diff', '--no-textconv', '--inter-hunk-context=0', `--unified=${context}`];
  const args = ['diff', ...plain, '--end-of-options', range, '--', path];
  const { exitCode, stdout } = await git.run(args, { allow: [128] });
  if (exitCode !== 0) return null;
  return [...String(stdout).matchAll(/^@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@/gm)].map((match) => ({
    before: { first: Number(match[1]), count: Number(match[2] ?? 1) },
    after: { first: Number(match[3]), count: Number(match[4] ?? 1) },
  }));
}
