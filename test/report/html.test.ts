import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { htmlReport } from '../../src/report/formats/html/page.js';
import { hasBrowser, launchBrowser } from './browser.js';
import { HOSTILE, reportHolding } from './hostile.js';
import { monitorRuns, shopReport } from './reports.js';

describe.runIf(hasBrowser)('the HTML page in Chromium', { timeout: 60_000 }, () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  }, 60_000);
  afterAll(() => browser?.close(), 60_000);

  /** Any request, script error or refusal by the page's own policy fails the test. */
  async function open(source, options = {}) {
    const page = await browser.newPage({ offline: true, ...options });
    const complaints = [];
    for (const event of ['request', 'pageerror', 'console']) page.on(event, (what) => complaints.push([event, what]));
    onTestFinished(async () => {
      await page.close();
      expect(complaints).toEqual([]);
    });
    await page.setContent(source);
    return page;
  }
  const shown = (page) => page.locator('.check:visible .name').allTextContents();

  test('opens on the failures, with samples, groups and SQL', async () => {
    const page = await open(htmlReport(shopReport()));
    expect((await shown(page)).slice(0, 3)).toEqual([
      'accepted_values_orders_status',
      'recency_payments',
      'not_null_users_a',
    ]);
    expect(await page.locator('td:visible').allTextContents()).toEqual(expect.arrayContaining(['lost', '東京']));
    expect(await page.locator('pre').isVisible()).toBe(false);
    await page.getByText('SQL for the failing rows').click();
    expect(await page.locator('pre:visible').textContent()).toContain("not in ('new', 'paid')");
  });

  test('search and filters narrow the list together', async () => {
    const page = await open(htmlReport(shopReport()));
    await page.getByRole('searchbox').fill('LOST billing');
    expect(await shown(page)).toEqual(['accepted_values_orders_status']);
    await page.getByRole('searchbox').fill('');
    await page.getByLabel('tables').selectOption({ label: 'payments' });
    expect(await shown(page)).toEqual(['recency_payments', 'unique_payments_ref']);
    await page.getByRole('button', { name: 'Warned' }).click();
    expect(await shown(page)).toEqual(['unique_payments_ref']);
    expect(await page.locator('output').textContent()).toBe('1 of 14 shown');
  });

  test('follows the colour scheme, and fits a phone', async () => {
    const page = await open(htmlReport(shopReport()), { viewport: { width: 360, height: 700 } });
    const background = () => page.locator('body').evaluate((body) => getComputedStyle(body).backgroundColor);
    expect(await background()).toBe('rgb(246, 247, 249)');
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await background()).toBe('rgb(15, 18, 23)');
    expect(await page.locator('html').evaluate((root) => root.scrollWidth)).toBe(360);
  });

  test('plots ages, measures and failures, counting the current run once', async () => {
    const runs = monitorRuns();
    const page = await open(htmlReport(runs.at(-1), runs));
    expect(await page.locator('figcaption').allTextContents()).toEqual([
      'Age of the newest row',
      'region = EU, with the expected range',
      'region = US, with the expected range',
      'Failures',
    ]);
    const dots = (at, kind) => page.locator('figure').nth(at).locator(`circle${kind}`).count();
    expect([await dots(0, ''), await dots(1, '.fail'), await dots(2, '.fail')]).toEqual([21, 2, 0]);
    expect(await page.getByText('Passed in 21 of the last 21 runs.').count()).toBe(1);
  });

  test('shows markup in data as it is', async () => {
    const page = await open(htmlReport(reportHolding(HOSTILE.html)));
    expect(await page.locator('td').first().textContent()).toBe(HOSTILE.html);
    expect(await page.locator('img').count()).toBe(0);
    expect(await page.title()).toContain(HOSTILE.html);
  });
});
