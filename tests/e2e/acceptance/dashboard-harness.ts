import { chromium } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { addDays } from '../../../src/market/dates.js';
import { listen } from '../../http/harness.js';
import { NOW, type Options, startBarkeep } from '../../support/barkeep.js';
import { PATIENTLY } from '../harness.js';
import { which } from './machine.js';

/**
 * A server, a worker and a browser, on a fixed day, since the sandbox's prices and so its findings differ by date.
 * `complaints` collects console errors and requests to anywhere else.
 */
export async function openDashboard(options: Options = {}) {
  const barkeep = await startBarkeep({
    ...options,
    env: { ENABLE_HISTORICAL_BACKFILL: 'false', ...options.env },
  });
  const [browser, url] = await Promise.all([
    chromium.launch({ executablePath: which('chromium') }),
    listen(barkeep.app).then((origin) => `${origin}/`),
  ]);
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
  page.setDefaultTimeout(PATIENTLY.timeout);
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
  return {
    ...barkeep,
    page,
    url,
    complaints,
    daysAgo: (days: number) => addDays(NOW.slice(0, 10), -days),
    visit: (name: string) => page.getByRole('navigation').getByRole('link', { name }).click(),
    see: (text: string | RegExp) => page.getByText(text).first().waitFor(),
    press: (name: string) => page.getByRole('button', { name, exact: true }).click(),
  };
}
