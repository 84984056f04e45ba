import { expect, test } from 'vitest';
import { startGitHub } from '../../support/github/index.ts';
import { call, times } from './set-up.ts';

const lines = times(30, (index) => `line ${index + 1}`);

/** Pull request 1 changes lines 2 and 29, which makes the hunks 1-5 and 26-30. */
async function withPull(settings) {
  const github = await startGitHub({ files: { 'a.txt': `${lines.join('\n')}\n` }, ...settings });
  github.commit('fix', { 'a.txt': `${lines.with(1, 'new').with(28, 'new').join('\n')}\n` });
  github.openPull({ branch: 'fix' });
  return github;
}

function reviewAt(place) {
  return { event: 'COMMENT', comments: [{ path: 'a.txt', body: 'Here', ...place }] };
}

async function graphql(github, fields) {
  const query = `{ repository(owner: "acme", name: "widgets") { ${fields} } }`;
  const headers = { authorization: `Bearer ${github.token()}` };
  const response = await fetch(`${github.apiUrl}/graphql`, {
    method: 'POST',
    headers,
    body: JSON.stringify({ query }),
  });
  return response.json();
}

test('REST refuses what GitHub refuses', async () => {
  const github = await withPull({ mergeMethods: ['squash'] });
  github.createLabel('bug');
  const cases = [
    ['POST /issues', { title: 'x'.repeat(257) }, 422, 'title is too long'],
    ['POST /issues', { title: ' ' }, 422, 'missing_field'],
    ['PATCH /pulls/1', { body: 'x'.repeat(65_537) }, 422, 'body is too long'],
    ['POST /issues/1/comments', { body: '🎉'.repeat(65_536) }, 201, '🎉'],
    ['POST /labels', { name: 'BUG' }, 422, 'already_exists'],
    ['POST /labels', { name: 'x'.repeat(51) }, 422, 'name is too long'],
    ['POST /labels', { name: 'x', description: 'x'.repeat(101) }, 422, 'description is too long'],
    ['POST /labels', { name: 'x', color: '#ffffff' }, 422, 'color'],
    ['DELETE /issues/1/labels/bug', undefined, 404, 'Label does not exist'],
    ['POST /pulls', { title: 'x', head: 'acme:fix', base: 'main' }, 422, 'already exists for acme:fix'],
    ['POST /pulls', { title: 'x', head: 'main', base: 'fix' }, 422, 'No commits between fix and main'],
    ['POST /pulls/1/reviews', { event: 'APPROVE' }, 422, 'approve your own'],
    ['POST /pulls/1/reviews', { event: 'REQUEST_CHANGES', body: 'x' }, 422, 'on your own'],
    ['POST /pulls/1/reviews', reviewAt({ line: 5 }), 200, 'COMMENTED'],
    ['POST /pulls/1/reviews', reviewAt({ line: 6 }), 422, 'Line could not be resolved'],
    ['POST /pulls/1/reviews', reviewAt({ start_line: 2, line: 29 }), 422, 'Line could not be resolved'],
    ['POST /pulls/1/reviews', reviewAt({ start_line: 2, line: 2 }), 422, 'must precede'],
    ['POST /pulls/1/reviews', reviewAt({ path: 'b.txt', line: 1 }), 422, 'Path could not be resolved'],
    ['PUT /pulls/1/merge', { merge_method: 'merge' }, 405, 'not allowed'],
    ['PUT /pulls/1/merge', { merge_method: 'squash', sha: github.ref('main') }, 409, 'Head branch was modified'],
    ['GET /collaborators/triager/permission', undefined, 200, '"permission":"read","role_name":"triage"'],
    ['GET /collaborators/stranger/permission', undefined, 200, '"permission":"read"'],
    ['GET /collaborators/Copilot/permission', undefined, 404, 'Copilot is not a user'],
  ];
  for (const [route, body, status, text] of cases) {
    expect(await call(github, route, body), route).toMatchObject({ status, text: expect.stringContaining(text) });
  }
});

test('people can do only what their role allows', async () => {
  const github = await withPull();
  expect(() => github.label(1, 'bug', { by: 'reader' })).toThrow('rights');
  expect(() => github.editComment(github.comment(1, 'Mine'), 'Yours', { by: 'triager' })).toThrow('rights');
  expect(() => github.close(1, { by: 'stranger' })).toThrow('rights');
  expect(() => github.merge(1, { by: 'triager' })).toThrow('Not Found');
});

test('an issue list has pull requests in it, at most 100 to a page, and whole seconds', async () => {
  const github = await withPull();
  times(100, () => github.openIssue('An issue'));
  const first = await call(github, 'GET /issues?per_page=500');
  expect(first.body).toHaveLength(100);
  expect(first.headers.get('link')).toMatch(/page=2>; rel="next"/);
  expect((await call(github, 'GET /issues?per_page=100&page=2')).body).toMatchObject([
    { number: 1, pull_request: {}, created_at: expect.stringMatching(/:\d\dZ$/) },
  ]);
});

test.each([
  ['issues { nodes { number } }', 'must provide a `first` or `last`'],
  ['issues(first: 101) { nodes { number } }', 'outside the limit'],
  [
    'issues(first: 100) { nodes { comments(first: 100) { nodes { reactions(first: 50) { nodes { id } } } } } }',
    'exceeds the maximum limit of 500,000',
  ],
  ['wishes', 'Cannot query field "wishes"'],
  ['stargazerCount', 'Repository.stargazerCount is not simulated'],
])('GraphQL objects to %s', async (fields, text) => {
  const github = await startGitHub();
  expect((await graphql(github, fields)).errors[0].message).toContain(text);
  expect(github.takeViolations()).toEqual([expect.stringContaining(text)]);
});

test('GraphQL and REST spell a bot differently', async () => {
  const github = await startGitHub();
  github.openIssue('An issue', '', { by: 'github-actions[bot]' });
  const { data } = await graphql(github, 'issue(number: 1) { author { __typename login } }');
  expect(data.repository.issue.author).toEqual({ __typename: 'Bot', login: 'github-actions' });
  expect((await call(github, 'GET /issues/1')).body.user).toMatchObject({ type: 'Bot', login: 'github-actions[bot]' });
});
