import { createHash, randomBytes } from 'node:crypto';
import { appendFileSync, readFileSync } from 'node:fs';
import { openTab, startSite } from '../tabs.mjs';
import { check } from '../timing.mjs';

const MiB = 2 ** 20;

function writeRandom(path, size) {
  const hash = createHash('sha256');
  for (let left = size; left > 0; left -= 16 * MiB) {
    const piece = randomBytes(16 * MiB);
    appendFileSync(path, piece);
    hash.update(piece);
  }
  return hash.digest('hex');
}

/** A field of Linux's count of what processes have now, in MB, with each shared page counted once. */
function memoryOf(processes, field) {
  const kilobytesOf = ({ id }) => {
    try {
      const counts = readFileSync(`/proc/${id}/smaps_rollup`, 'utf8');
      return Number(new RegExp(`^${field}:\\s+(\\d+)`, 'm').exec(counts)[1]);
    } catch {
      // The process has ended.
      return 0;
    }
  };
  return processes.reduce((sum, each) => sum + kilobytesOf(each), 0) * 1.024e-3;
}

const fields = { 'peak MB': 'Pss', 'peak MB, without mapped files': 'Pss_Anon' };

const supplying = (size) => async (bench) => {
  const { bootstrap } = await bench.voile('devnet');
  const [site, reader] = [await startSite(bench, 'voile'), bench.actor('digest')];
  return async () => {
    const path = `${bench.folder()}/file`;
    const digest = writeRandom(path, size);
    const { browser, page, load, call } = await openTab(bench, site);
    await load();
    await call('start', { bootstrap, webrtc: false });
    await page.evaluate(() => (document.body.innerHTML = '<input type="file">'));
    await (await page.$('input')).uploadFile(path);
    const link = await call('addChosen');
    const session = await browser.target().createCDPSession();
    const { processInfo } = await session.send('SystemInfo.getProcessInfo');
    const peaks = {};
    const timer = setInterval(() => {
      for (const [figure, field] of Object.entries(fields)) {
        peaks[figure] = Math.max(peaks[figure] ?? 0, memoryOf(processInfo, field));
      }
    }, 250);
    const options = { bootstrap, storage: bench.folder() };
    check(await reader('digestOf', options, link).finally(() => clearInterval(timer)), digest);
    await browser.close();
    return peaks;
  };
};

export const supply = {
  title: 'The memory of a browser whose tab supplies 1 GiB over 2+2 hops, beside 256 MiB',
  isRunOnce: true,
  targets: Object.keys(fields).map((figure) => ({ figure, beside: '256 MiB', most: 1.1 })),
  systems: { Voile: supplying(1024 * MiB), '256 MiB': supplying(256 * MiB) },
};
