import { expect, test } from 'vitest';
import { ROUTES } from '../../../src/http/routes/index.js';
import { openDashboard } from './dashboard-harness.js';

test('the reference lists every route, tries one with the token, and asks nothing of another site', async () => {
  const { page, url, see, press, complaints } = await openDashboard({ env: { BARKEEP_API_TOKEN: 'sesame' } });
  await page.goto(`${url}docs`);
  await see('streamed from one snapshot');
  expect(await page.locator('.opblock').count()).toBe(ROUTES.length + 1);

  await press('Authorize');
  await page.locator('.auth-container input').fill('sesame');
  await page.getByRole('button', { name: 'Apply credentials' }).click();
  await press('Close');
  await page.getByText('List or search the registry').click();
  await press('Try it out');
  await press('Execute');
  await see('"NVDA"');
  expect(complaints).toEqual([]);
});
