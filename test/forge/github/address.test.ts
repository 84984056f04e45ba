import { expect, test } from 'vitest';
import { apiUrlFor, parseRemoteUrl, withoutCredentials } from '../../../src/forge/github/address.ts';

const cloud = 'https://api.github.com';

test.each([
  ['https://github.com/acme/my.widgets', cloud],
  ['https://github.com/acme/my.widgets.git', cloud],
  ['https://github.com/acme/my.widgets.git/', cloud],
  [' https://GitHub.com/acme/my.widgets/\n', cloud],
  ['http://www.github.com/acme/my.widgets', cloud],
  ['https://x-access-token:p@ss@github.com/acme/my.widgets.git', cloud],
  ['git@github.com:acme/my.widgets.git', cloud],
  ['git@github.com:/acme/my.widgets', cloud],
  ['github.com:acme/my.widgets', cloud],
  ['org-123@github.com:acme/my.widgets.git', cloud],
  ['git@github.com-work:acme/my.widgets.git', cloud],
  ['ssh://git@ssh.github.com:443/acme/my.widgets.git', cloud],
  ['git+ssh://git@GITHUB.COM/acme/my.widgets.git', cloud],
  ['git://github.com/acme/my.widgets.git', cloud],
  ['https://corp.ghe.com/acme/my.widgets.git', 'https://api.corp.ghe.com'],
  ['corp@corp.ghe.com:acme/my.widgets.git', 'https://api.corp.ghe.com'],
  ['https://git.example.test:8443/acme/my.widgets', 'https://git.example.test:8443/api/v3'],
  ['ssh://git@git.example.test:2222/acme/my.widgets', 'https://git.example.test/api/v3'],
  ['http://127.0.0.1:3000/acme/my.widgets.git', 'http://127.0.0.1:3000/api/v3'],
  ['git@github.com-mirror.example.test:acme/my.widgets', 'https://github.com-mirror.example.test/api/v3'],
])('%j is acme/my.widgets at %s', (url, apiUrl) => {
  const address = parseRemoteUrl(url);
  expect(address).toMatchObject({ owner: 'acme', name: 'my.widgets' });
  expect(apiUrlFor(address)).toBe(apiUrl);
});

test.each([
  '',
  '/srv/acme/widgets.git',
  '../acme/widgets',
  './odd:acme/widgets',
  'C:/acme/widgets',
  'file:///acme/widgets',
  'https://github.com/acme',
  'https://example.test/group/subgroup/widgets',
])('%j names no repository', (url) => {
  expect(parseRemoteUrl(url)).toBeNull();
});

test.each([
  ['https://user:p@ss@example.test/a/b.git', 'https://example.test/a/b.git'],
  ['https://token@example.test/a/b', 'https://example.test/a/b'],
  ['ssh://git:secret@example.test/a/b', 'ssh://git@example.test/a/b'],
  ['git@example.test:a/b', 'git@example.test:a/b'],
  ['https://example.test/a/b@c', 'https://example.test/a/b@c'],
  ['/srv/a@b/c', '/srv/a@b/c'],
])('%s without credentials is %s', (url, clean) => {
  expect(withoutCredentials(url)).toBe(clean);
});
