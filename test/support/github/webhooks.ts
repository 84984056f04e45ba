/**
 * The simulator's events as GitHub would deliver them.
 *
 *   github.onDelivery(({ id, name, payload, sender }) => ...);   // `sender` is the login that caused it
 *   await postDelivery(url, delivery, secret);
 *
 * Listeners are called in the middle of the change, so they should only queue the delivery.
 */
import { createHmac, randomUUID } from 'node:crypto';
import { tryGit } from './bare.ts';
import {
  commentShape,
  issueShape,
  labelShape,
  pullShape,
  repositoryShape,
  reviewShape,
  userShape,
} from './rest-shapes.ts';
import { webUrl } from './state.ts';
import { threadAndCiParts } from './webhook-parts.ts';

const noCommit = '0'.repeat(40);

/** The part of each payload that is its own. An event with a `payload` brings that part itself. */
const parts = {
  issues: (hub, { issue }) => ({ issue: issueShape(hub, issue) }),
  issue_comment: (hub, { issue, comment }) => ({ issue: issueShape(hub, issue), comment: commentShape(hub, comment) }),
  pull_request: (hub, { issue, before }) => ({
    number: issue.number,
    pull_request: pullShape(hub, issue),
    ...(before && { before, after: issue.pull.head }),
  }),
  pull_request_review: (hub, { issue, review }) => ({
    pull_request: pullShape(hub, issue),
    // Unlike the REST API, a webhook has the state in lower case and no empty body.
    review: { ...reviewShape(hub, review), state: review.state.toLowerCase(), body: review.body || null },
  }),
  ...threadAndCiParts,
  label: () => ({}),
  push: pushPart,
};

export function onDelivery(hub, listener) {
  hub.listeners.push((event) => {
    // Nobody hears of a review that is still pending, or of a reaction.
    if (event.action !== 'started' && event.name !== 'reaction') listener(deliveryOf(hub, event));
  });
}

function deliveryOf(hub, event) {
  const { name, action, actor, label } = event;
  const part = event.payload ?? parts[name]?.(hub, event);
  if (!part) throw new Error(`test/support/github/webhooks.ts has no payload for the event ${name}`);
  const payload = {
    ...(action && { action }),
    ...part,
    ...(label && { label: labelShape(hub, label) }),
    repository: name === 'push' ? withUnixTimes(repositoryShape(hub)) : repositoryShape(hub),
    sender: userShape(hub, actor),
  };
  return { id: randomUUID(), name, payload: JSON.parse(JSON.stringify(payload)), sender: actor.login };
}

function withUnixTimes(repository) {
  const [created_at, pushed_at] = [repository.created_at, repository.pushed_at].map((time) => Date.parse(time) / 1000);
  return { ...repository, created_at, pushed_at };
}

function pushPart(hub, { branch, before = noCommit, after = noCommit, actor }) {
  const deleted = after === noCommit;
  const known = before === noCommit ? [`--exclude=${branch}`, '--branches'] : [before];
  const commits = deleted ? [] : commitsIn(hub, after, '--not', ...known);
  return {
    ref: `refs/heads/${branch}`,
    before,
    after,
    created: before === noCommit,
    deleted,
    forced: !deleted && before !== noCommit && !tryGit(hub.gitDir, 'merge-base', before, after)?.startsWith(before),
    base_ref: null,
    compare: `${webUrl(hub)}/compare/${before.slice(0, 12)}...${after.slice(0, 12)}`,
    commits,
    head_commit: deleted ? null : (commits.at(-1) ?? commitsIn(hub, '-1', after)[0]),
    pusher: { name: actor.login, email: null },
  };
}

function commitsIn(hub, ...range) {
  const format = '--format=%x01%H%x00%T%x00%aI%x00%an%x00%ae%x00%B%x00';
  const options = ['--reverse', '--name-status', '--no-renames', '--diff-merges=first-parent', format];
  const log = tryGit(hub.gitDir, '-c', 'core.quotePath=false', 'log', ...options, ...range) ?? '';
  return log
    .split('\x01')
    .slice(1)
    .map((entry) => {
      const [id, tree_id, timestamp, name, email, message, files] = entry.split('\0');
      const paths = (status) => [...files.matchAll(new RegExp(`^${status}\t(.+)$`, 'gm'))].map((match) => match[1]);
      return {
        ...{ id, tree_id, timestamp, distinct: true, message: message.trim(), url: `${webUrl(hub)}/commit/${id}` },
        ...{ author: { name, email }, committer: { name, email } },
        ...{ added: paths('A'), removed: paths('D'), modified: paths('M') },
      };
    });
}

export function signedRequest({ id = randomUUID(), name, payload }, secret) {
  const body = JSON.stringify(payload);
  const headers = {
    'content-type': 'application/json',
    'user-agent': 'GitHub-Hookshot/simulated',
    'x-github-delivery': id,
    'x-github-event': name,
    'x-hub-signature-256': `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`,
  };
  return { method: 'POST', headers, body };
}

export async function postDelivery(url, delivery, secret) {
  const response = await fetch(url, signedRequest(delivery, secret));
  return { status: response.status, text: await response.text() };
}
