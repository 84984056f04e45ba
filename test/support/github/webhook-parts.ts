/** The payloads of the events about review threads and CI. */
import { conclusionOf } from './checks.ts';
import { allPulls } from './pulls.ts';
import { threadCommentShape } from './rest-remarks.ts';
import { nodeId, pullShape, repositoryShape } from './rest-shapes.ts';
import { webUrl } from './state.ts';

export const threadAndCiParts = {
  pull_request_review_comment: (hub, { issue, comment }) => ({
    pull_request: pullShape(hub, issue),
    comment: threadCommentShape(hub, comment),
  }),
  pull_request_review_thread: (hub, { issue, thread }) => ({
    pull_request: pullShape(hub, issue),
    thread: { node_id: nodeId('PRRT', thread), comments: thread.comments.map((one) => threadCommentShape(hub, one)) },
  }),
  status: (hub, { status: { id, commit: sha, context, state, description, url } }) => ({
    ...{ id, sha, context, state, description, target_url: url },
    branches: branchesAt(hub, sha).map((name) => ({ name, commit: { sha }, protected: false })),
  }),
  check_run: (hub, { run, suite }) => ({
    check_run: {
      ...runPart(hub, suite, run.conclusion),
      id: run.id,
      name: run.name,
      check_suite: suitePart(hub, suite),
    },
  }),
  check_suite: (hub, { suite }) => ({ check_suite: suitePart(hub, suite) }),
  workflow_run(hub, { suite }) {
    const workflow = { name: suite.workflow.replace(/\.ya?ml$/, ''), path: `.github/workflows/${suite.workflow}` };
    const fork = allPulls(hub).find(({ pull }) => pull.head === suite.commit)?.pull.forkOwner;
    const own = {
      event: suite.event,
      html_url: `${webUrl(hub)}/actions/runs/${suite.id}`,
      head_repository: repositoryShape(hub, fork),
    };
    return { workflow, workflow_run: { ...suitePart(hub, suite), ...workflow, ...own, app: undefined } };
  },
};

function suitePart(hub, suite) {
  return {
    ...runPart(hub, suite, conclusionOf(suite)),
    id: suite.id,
    head_branch: branchesAt(hub, suite.commit)[0] ?? null,
  };
}

function runPart(hub, { commit, app }, conclusion) {
  // A fork's pull request is never listed.
  const pulls = allPulls(hub).filter(({ open, pull }) => open && !pull.forkOwner && pull.head === commit);
  return {
    ...{ head_sha: commit, status: conclusion ? 'completed' : 'in_progress', conclusion, app: { slug: app } },
    pull_requests: pulls.map(({ id, number, pull }) => ({
      ...{ id, number },
      head: { ref: pull.branch, sha: pull.head },
      base: { ref: pull.base, sha: pull.baseHead },
    })),
  };
}

function branchesAt(hub, commit) {
  return [...hub.branches].filter(([, tip]) => tip === commit).map(([name]) => name);
}
