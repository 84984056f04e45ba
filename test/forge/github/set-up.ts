import { openGitHubForge } from '../../../src/forge/github/forge.ts';
import { startGitHub } from '../../support/github/index.ts';

export function forgeOn(github, options = {}) {
  const { apiUrl, owner, name } = github;
  return openGitHubForge({
    apiUrl,
    owner,
    name,
    token: github.token(),
    timing: { retryMs: 1 },
    direct: true,
    ...options,
  });
}

/** A forge for `as`, on a repository with issue 1. */
export async function setUp({ as = 'maintainer', permissions, ...settings } = {}) {
  const github = await startGitHub(settings);
  github.openIssue('An issue');
  return { github, forge: await forgeOn(github, { token: github.token(as, permissions) }) };
}

/** Pushes `issue/1`, and returns what `openPull` needs for it. */
export function pushBranch(github) {
  const head = github.commit('issue/1', { 'a.txt': 'a\n' });
  return { head, text: { title: 'A change', body: 'Why', draft: false, branch: 'issue/1', baseBranch: 'main' } };
}

export async function requestsOf(github, work) {
  const before = github.requests.length;
  await work();
  return github.requests.slice(before);
}

export function label(name) {
  return { name, color: '123abc', description: `About ${name}` };
}

export function times(count, act) {
  return Array.from({ length: count }, (_, index) => act(index));
}

/** A raw REST request below the repository, as in `POST /issues`. */
export async function call(github, route, body, token = github.token()) {
  const [method, path] = route.split(' ');
  const response = await fetch(`${github.apiUrl}/repos/${github.owner}/${github.name}${path}`, {
    method,
    headers: { authorization: `Bearer ${token}` },
    body: body && JSON.stringify(body),
  });
  const text = await response.text();
  return { status: response.status, headers: response.headers, text, body: text && JSON.parse(text) };
}
