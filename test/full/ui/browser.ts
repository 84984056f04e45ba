import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import { builtEnv, scratchDir } from '../../support/scratch.ts';

const QUIET = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'];
const DESKTOP = { width: 1280, height: 900 };
const PHONE = { width: 390, height: 844 };

/** A page that has opened this address. `troubles` gathers script errors, CSP reports and requests to anywhere else. */
export async function openPage(url) {
  const executablePath = execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim();
  const browser = await chromium.launch({ executablePath, args: QUIET, env: builtEnv(scratchDir()) });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: DESKTOP, reducedMotion: 'reduce' });
  page.setDefaultTimeout(240_000);
  const troubles = [];
  page.on('pageerror', (error) => troubles.push(error.message));
  page.on('console', (message) => message.type() === 'error' && troubles.push(message.text()));
  page.on('request', (request) => request.url().startsWith(new URL(url).origin) || troubles.push(request.url()));
  await page.goto(url);
  return { page, troubles };
}

/** Checks that the page fits a phone. With SCREENSHOTS set to a folder, it leaves pictures there. */
export async function inspect(page, name) {
  const folder = process.env.SCREENSHOTS;
  for (const [viewport, colorScheme] of [
    [PHONE, 'dark'],
    [DESKTOP, 'light'],
  ]) {
    await page.setViewportSize(viewport);
    await page.emulateMedia({ colorScheme });
    expect(await page.evaluate(() => document.documentElement.scrollWidth), name).toBe(viewport.width);
    if (folder) await page.screenshot({ path: join(folder, `${name}-${viewport.width}.png`), fullPage: true });
  }
}
