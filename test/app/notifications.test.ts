import { expect, test } from 'vitest';
import { startChat, until } from '../support/waiting.ts';
import { installed, startApp, startServe } from './set-up.ts';

test('the App tells of a stop that it notices', async () => {
  const [app, chat] = [await startApp(), await startChat()];
  const { github } = await installed(app);
  await startServe(app, { PULLWRIGHT_WEBHOOK_URL: chat.url });
  github.openIssue('An issue', 'Depends on #99');
  await until(() => chat.messages.length > 0);
  expect(chat.messages[0].text).toContain('#99, which does not exist');
});
