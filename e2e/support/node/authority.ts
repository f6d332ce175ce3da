// Pebble, the ACME authority that Let's Encrypt makes for tests, with a name server of its own.
import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { newCertificate } from './certificate.js';
import { launch, root } from './processes.js';
import { newFolder } from './scratch.js';

const launchHere = ([command, ...args], options) => launch(args, { command, ...options });

/**
 * `name` is the authority's own, and `address` where it listens. It looks for answers to its
 * challenges at `tlsPort`, and its certificates last for `seconds`. `start` runs a command.
 */
export async function startAuthority({
  name = 'localhost',
  address = '127.0.0.1',
  ports: [port, managementPort, dnsPort],
  tlsPort = 443,
  seconds = 90 * 86_400,
  start = launchHere,
}) {
  const folder = newFolder();
  const [zonePath, configPath, trusted] = ['zone.json', 'pebble.json', 'trusted.pem'].map((file) =>
    join(folder, file),
  );
  const zone = {};
  const setAddress = (domain, ip) => {
    writeFileSync(`${zonePath}.new`, JSON.stringify(Object.assign(zone, { [domain]: ip })));
    renameSync(`${zonePath}.new`, zonePath);
  };
  setAddress(name, address);
  const script = `${root}e2e/support/node/name-server.mjs`;
  const names = start([process.execPath, script, address, String(dnsPort), zonePath], {});
  const [boundDnsPort] = await names.printed(/\d+/);

  const own = await newCertificate(name);
  const pebble = {
    listenAddress: `${address}:${port}`,
    managementListenAddress: `${address}:${managementPort}`,
    certificate: own.paths.cert,
    privateKey: own.paths.key,
    tlsPort,
    certificateValidityPeriod: seconds,
  };
  writeFileSync(configPath, JSON.stringify({ pebble }));
  const running = start(
    ['pebble', '-config', configPath, '-dnsserver', `${address}:${boundDnsPort}`],
    { env: { PEBBLE_VA_NOSLEEP: '1', PEBBLE_AUTHZREUSE: '0' } },
  );
  await running.printed(/ACME directory available/);
  // Pebble says so a moment before it listens, and makes a new root at each start.
  const curl = ['curl', '-sSf', '--noproxy', '*', '--retry', '9', '--retry-connrefused'];
  const pinned = ['--cacert', own.paths.cert, '--resolve', `${name}:${managementPort}:${address}`];
  const fetching = start([...curl, ...pinned, `https://${name}:${managementPort}/roots/0`], {});
  const [rootPem] = await fetching.printed(/-----BEGIN[^]*END CERTIFICATE-----\n/);
  writeFileSync(trusted, rootPem + own.cert);

  return {
    flags: ['--acme-directory', `https://${name}:${port}/dir`],
    /** Has Node trust the authority, and what it issues. */
    env: { NODE_EXTRA_CA_CERTS: trusted, no_proxy: '*' },
    rootPem,
    setAddress,
    /** Stops it, and gives the number of orders that it took. */
    async stop() {
      const [{ stdout }] = await Promise.all([running.stop(), names.stop()]);
      return stdout.match(/Added order /g)?.length ?? 0;
    },
  };
}
