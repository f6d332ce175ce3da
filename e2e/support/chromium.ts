import { findBrowser } from '../../scripts/browser.mjs';

/** A Chromium that talks to nothing but loopback. */
export const launchOptions = {
  executablePath: await findBrowser(),
  args: [
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
    '--disable-quic',
    '--no-first-run',
    '--no-proxy-server',
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1',
  ],
};
