import { expect, test } from 'vitest';
import { planFiles } from '../../support/agent.ts';
import { startProject } from '../../support/project.ts';
import { printedUrl } from '../../ui/visitor.ts';
import { inspect, openPage } from './browser.ts';

test('questions, stuck work and errors are found by keyboard, and fit a phone', { timeout: 900_000 }, async () => {
  const project = await startProject('local', {
    agent: {
      plan: () => ({ outcome: 'question', summary: 'Should `export` write **CSV** or JSON?', costUsd: 0.12 }),
      implement: ({ task, write }) => write({ [`${task}.txt`]: task === '1-002' ? 'BROKEN\n' : 'fine\n' }),
    },
    config: { review: false, limits: { attempts: 1 } },
  });
  const plan = planFiles({ '1-001': [], '1-002': [], '1-003': ['1-001', '1-002'], '1-004': ['1-001', '1-003'] });
  await project.withPlan(plan, 'Retry uploads that time out');
  await project.run('new', 'Export the report');
  await project.exits(1, 'run');
  await project.run('new', `<b>Unbroken</b>${'_and_very_long'.repeat(12)}`);
  const { page, troubles } = await openPage(await printedUrl(project.start(['ui'])));

  expect(await page.locator('section h2').allInnerTexts()).toEqual(['Needs you', 'Waiting']);
  await inspect(page, 'board');
  await page.keyboard.press('/');
  await page.keyboard.type('stuck\n');
  await page.waitForURL(/q=stuck/);
  await page.locator('.row').press('Enter');
  await page.getByRole('button', { name: 'Retry' }).waitFor();
  await inspect(page, 'stuck');
  expect(troubles).toEqual([]);

  await page.goto(page.url().replace(/1$/, '2'));
  await page.getByRole('button', { name: 'Answer' }).click();
  expect(await page.getByRole('alert').innerText()).toContain('There is no text');
  await inspect(page, 'question');

  await page.getByRole('link', { name: 'Issues' }).click();
  project.configure({ paralel: 2 });
  await page.getByRole('alert').getByText('paralel').waitFor();
  await inspect(page, 'error');
});
