import { chromium } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { addDays } from '../../../src/market/dates.js';
import type { Options } from '../../support/barkeep.js';
import { externalServers, start } from '../harness.js';
import { which } from './machine.js';

/** A real `barkeep up` and a browser. `complaints` collects console errors and requests to anywhere else. */
export async function openDashboard(options: Options = {}) {
  const barkeep = await externalServers(options);
  const [browser, url] = await Promise.all([
    chromium.launch({ executablePath: which('chromium') }),
    start(barkeep.env, 'up').printed(/Dashboard +(\S+)/),
  ]);
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
  const complaints: string[] = [];
  page.on('console', (message) => message.type() === 'error' && complaints.push(message.text()));
  page.on('pageerror', ({ message }) => complaints.push(message));
  await page.route(
    ({ href }) => !href.startsWith(url),
    (route) => {
      complaints.push(route.request().url());
      return route.abort();
    },
  );
  const today = new Date().toISOString().slice(0, 10);
  return {
    ...barkeep,
    page,
    url,
    complaints,
    daysAgo: (days: number) => addDays(today, -days),
    visit: (name: string) => page.getByRole('navigation').getByRole('link', { name }).click(),
    see: (text: string | RegExp) => page.getByText(text).first().waitFor(),
    press: (name: string) => page.getByRole('button', { name, exact: true }).click(),
  };
}
