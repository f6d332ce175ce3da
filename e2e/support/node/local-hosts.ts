// `voile host localhost` processes, whose URLs are known before they start, so that they can name
// each other.
import { freePort } from './loopback.js';
import { voile } from './processes.js';
import { newFolder } from './scratch.js';

export async function localHost() {
  const [port, data] = [String(await freePort()), newFolder()];
  let running;
  return {
    url: `http://localhost:${port}`,
    data,
    /** Starts the host, or starts it again with other flags. */
    async run(...flags) {
      await running?.stop();
      running = voile('host', 'localhost', '--port', port, '--data', data, '--json', ...flags);
      await running.printed(/"url"/);
      return running;
    },
    stop: () => running?.stop(),
  };
}
