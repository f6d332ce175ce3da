// The process that scripts/sim.mjs starts: it is sent one seed at a time, and answers with the result.
import { runSeed } from './run.js';

process.on('message', async ({ seed, work }) => {
  const before = process.cpuUsage();
  const result = await runSeed(seed, { work });
  const { user, system } = process.cpuUsage(before);
  process.send({ ...result, seconds: (user + system) / 1e6 });
});
