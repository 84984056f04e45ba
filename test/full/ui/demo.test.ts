import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli } from '../../support/cli.ts';
import { builtEnv, scratchDir } from '../../support/scratch.ts';
import { printedUrl } from '../../ui/visitor.ts';
import { inspect, openPage } from './browser.ts';

test('a visitor takes the demo from a new issue to completed, using only the page', { timeout: 900_000 }, async () => {
  const home = scratchDir();
  const child = cli(['demo', '--ui'], { cwd: home, env: builtEnv(home, { TMPDIR: home }) });
  const { page, troubles } = await openPage(await printedUrl(child));
  const button = (name) => page.getByRole('button', { name });
  expect(page.url()).not.toContain('token');
  expect(await page.locator('.notice').innerText()).toContain('The model is scripted');
  await inspect(page, 'empty');

  await page.getByRole('link', { name: 'Open the first issue' }).click();
  expect(await page.getByLabel('Title').inputValue()).toBe('Cents go missing on the receipt');
  await inspect(page, 'new');
  await page.getByLabel('Title').press('Enter');
  await button('Accept plan').waitFor();
  await inspect(page, 'plan');
  await button('Accept plan').click();

  // While the agents work, the page changes under a person who is typing and reading.
  await page.locator('.LR .node.running').first().waitFor();
  await page.locator('.log .call', { hasText: 'edit' }).first().waitFor({ state: 'attached' });
  await page.locator('#task-1-003 summary').click();
  await page.locator('#text').fill('Half a thought');
  await page.locator('.LR .node.done').first().waitFor();
  await inspect(page, 'working');
  await page.evaluate(() => window.scrollTo(0, 60));
  await button('Accept code').waitFor();
  const kept = () => {
    const { activeElement: box } = document;
    return [box.id, box.value, document.getElementById('task-1-003').open, window.scrollY];
  };
  expect(await page.evaluate(kept)).toEqual(['text', 'Half a thought', true, 60]);
  expect(await page.locator('#checks').innerText()).toContain('fails without the change');
  expect(await page.locator('#review').innerText()).toContain('Approved');
  expect(await page.locator('#diff').innerText()).toContain('padStart');
  await page.locator('#agents summary', { hasText: '1-002' }).click();
  await inspect(page, 'code');

  await page.getByRole('link', { name: 'Issues' }).click();
  await page.locator('#needs-you').getByRole('link').press('Enter');
  await button('Accept code').click();
  await page.locator('#standing', { hasText: 'Completed' }).waitFor();
  expect(await page.locator('#diff').innerText()).toContain('padStart');
  expect(troubles).toEqual([]);

  child.kill('SIGTERM');
  await page.getByText('Not connected').waitFor();
  expect((await child).exitCode).toBe(0);
  const folder = readdirSync(home).find((name) => name.startsWith('pullwright-demo-'));
  expect(readFileSync(join(home, folder, 'split-bill/src/receipt.js'), 'utf8')).toContain('Total:');
});
