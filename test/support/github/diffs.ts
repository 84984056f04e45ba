import { git } from './bare.ts';

export function hunksOf(hub, range, path, context) {
  const diff = git(hub.gitDir, '--literal-pathspecs', 'diff', `--unified=${context}`, range, '--', path);
  return [...diff.matchAll(/^@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@/gm)].map((match) => ({
    LEFT: { first: Number(match[1]), count: Number(match[2] ?? 1) },
    RIGHT: { first: Number(match[3]), count: Number(match[4] ?? 1) },
  }));
}

/** A thread follows its line through later pushes, and is outdated (null) once that line changes. */
export function currentLine(hub, { issue, commit, path, line, side }) {
  if (commit === issue.pull.head || side === 'LEFT') return line;
  const above = hunksOf(hub, `${commit}..${issue.pull.head}`, path, 0).filter(({ LEFT }) =>
    LEFT.count ? LEFT.first <= line : LEFT.first < line,
  );
  if (above.some(({ LEFT }) => line < LEFT.first + LEFT.count)) return null;
  return above.reduce((moved, { LEFT, RIGHT }) => moved + RIGHT.count - LEFT.count, line);
}
