import { expect, test } from '@playwright/test';
import { freePort } from '../support/loopback.js';
import { devnet } from '../support/processes.js';
import { startSite } from '../support/site.js';
import { caseNames } from './suite.js';

let site;
let networks;

test.beforeAll(async () => {
  [site, ...networks] = await Promise.all([startSite(), devnet(6), devnet(2)]);
});

test.afterAll(async () => {
  site.close();
  await Promise.all(networks.map((network) => network.stop()));
});

for (const name of caseNames) {
  test(name, async ({ page }) => {
    const reports = [];
    page.on('pageerror', (error) => reports.push(error.stack));
    page.on('console', (line) => line.text().startsWith('voile:') && reports.push(line.text()));
    await page.goto(site.url);
    const addresses = {
      bootstrap: networks[0].bootstrap,
      tooFew: networks[1].bootstrap,
      nowhere: `ws://127.0.0.1:${await freePort()}`,
    };
    await page.evaluate(
      async ([story, network]) => {
        const { runCase } = await import('/suite.js');
        const voile = await import('/lib/voile.js');
        await runCase(story, { ...voile, ...network, newStorage: () => crypto.randomUUID() });
      },
      [name, addresses],
    );
    expect(reports.filter((report) => !report.includes('expected by the test'))).toEqual([]);
  });
}
