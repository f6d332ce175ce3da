// Runs `voile host` on loopback, and looks at it as its operator and its visitors do.
import { once } from 'node:events';
import { request as requestHttp } from 'node:http';
import { request as requestHttps } from 'node:https';
import { buffer } from 'node:stream/consumers';
import { freePort } from './loopback.js';
import { cli, launch, voile } from './processes.js';
import { newFolder } from './scratch.js';

/** `ready` gives what the host prints once browsers can open it. */
export function launchHost(
  { domain = 'localhost', data = newFolder(), port = 0, env = {} },
  ...flags
) {
  const words = ['host', domain, '--data', data, '--port', String(port), '--json', ...flags];
  const running = launch([cli, ...words], { env });
  return {
    ...running,
    data,
    ready: () => running.printed(/^.*\n/).then(([line]) => JSON.parse(line)),
    /** Waits for the first line of the log with this event. */
    event: (name) =>
      running.logged(new RegExp(`.*"event":"${name}".*\n`)).then(([line]) => JSON.parse(line)),
    admin: (...args) => voile('admin', ...args, '--data', data).ended,
  };
}

export async function startHost(...given: Parameters<typeof launchHost>) {
  const host = launchHost(...given);
  const printed = await host.ready();
  return { ...host, ...printed, port: Number(new URL(printed.url).port) };
}

/** A host whose URL is known before it starts, so that several can name each other. */
export async function localHost() {
  const [port, data] = [await freePort(), newFolder()];
  let running;
  return {
    url: `http://localhost:${port}`,
    data,
    /** Starts the host, or starts it again with other flags. */
    async run(...flags) {
      await running?.stop();
      running = launchHost({ data, port }, ...flags);
      await running.ready();
      return running;
    },
    stop: () => running?.stop(),
  };
}

/** One request to loopback, with no decoding and no redirect. `options` are those of Node's. */
export async function ask(url, options = {}) {
  const { protocol, hostname, port, pathname } = new URL(url);
  const request = protocol === 'https:' ? requestHttps : requestHttp;
  const target = { host: '127.0.0.1', servername: hostname, port, path: pathname, agent: false };
  const [response] = await once(request({ ...target, ...options }).end(), 'response');
  const serial = response.socket.getPeerCertificate?.().serialNumber;
  return {
    status: response.statusCode,
    headers: response.headers,
    serial,
    body: await buffer(response),
  };
}
