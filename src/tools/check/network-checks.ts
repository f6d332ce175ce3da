// The checks below HTTP: the name, the TCP port at each of its addresses, and the certificate.
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { messageOf } from '../../api/errors.js';
import { hostAndPort } from '../../hosts/node/formats.js';
import { formatTime } from '../display.js';
import { toolLimits } from '../limits.js';
import type { Finding, Target } from './target.js';

/** Gives the IP addresses of the target, and none if it has none. */
export async function* checkName({ host }: Target): AsyncGenerator<Finding, string[]> {
  if (isIP(host)) return [host];
  const subject = 'DNS';
  try {
    const ips = [...new Set((await lookup(host, { all: true })).map(({ address }) => address))];
    yield { subject, outcome: 'ok', detail: `${host} is at ${ips.join(', ')}` };
    return ips.slice(0, toolLimits.check.addresses);
  } catch (error) {
    const detail =
      (error as NodeJS.ErrnoException).code === 'ENOTFOUND'
        ? `${host} has no address. Give it an A record with the server's public IP address`
        : `${host} could not be looked up (${messageOf(error)}). Check its name servers, and this machine's connection`;
    yield { subject, outcome: 'failed', detail };
    return [];
  }
}

/** Gives those of the addresses at which the port is open. */
export async function* checkPort(
  { host, port }: Target,
  ips: string[],
): AsyncGenerator<Finding, string[]> {
  const tries = ips.map(async (ip) => {
    const failure = await opened(connect({ host: ip, port }), 'connect').then(
      (socket) => void socket.destroy(),
      (error: NodeJS.ErrnoException) => error.code,
    );
    return { ip, failure };
  });
  const results = await Promise.all(tries);
  const open = results.filter(({ failure }) => !failure).map(({ ip }) => ip);
  for (const { ip, failure } of results) {
    const [subject, where] = ['TCP port', hostAndPort(ip, port)];
    if (!failure) yield { subject, outcome: 'ok', detail: `${where} is open` };
    else if (open.length > 0 && (ip === '::1' || /^(ENETUNREACH|EADDRNOTAVAIL)$/.test(failure))) {
      yield { subject, outcome: 'note', detail: `${where} cannot be tried from this machine` };
    } else {
      const advice =
        failure === 'ECONNREFUSED'
          ? 'refuses connections. Start the host or relay there, on that port'
          : "does not answer. Open the port for TCP in the server's firewall, and in the provider's";
      const record = ip === host ? '' : `. If that is not the server, correct the DNS of ${host}`;
      yield { subject, outcome: 'failed', detail: `${where} ${advice}${record}` };
    }
  }
  return open;
}

type CertificateFinding = Finding & { isUsable?: true };

export async function checkCertificate(
  { host, port }: Target,
  ip: string,
): Promise<CertificateFinding> {
  const subject = 'Certificate';
  const failed = (detail: string): Finding => ({ subject, outcome: 'failed', detail });
  const advice =
    "On the server, `voile admin status` and the log's certificate-failed lines say why";
  try {
    const servername = isIP(host) ? undefined : host;
    const socket = await opened(connectTls({ host: ip, port, servername }), 'secureConnect');
    const { validFrom, validTo } = socket.getPeerX509Certificate()!;
    socket.destroy();
    const [from, to] = [Date.parse(validFrom), Date.parse(validTo)];
    const detail = `valid until ${formatTime(new Date(to))}`;
    // Renewals start when a third of the time is left, so by a sixth they have failed for long.
    if (to - Date.now() > (to - from) / 6) {
      return { subject, outcome: 'ok', detail, isUsable: true };
    }
    return { ...failed(`${detail}, and overdue for renewal. ${advice}`), isUsable: true };
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    if (code === 'CERT_HAS_EXPIRED') return failed(`it has expired. ${advice}`);
    if (code === 'CERT_NOT_YET_VALID') {
      return failed("it is not valid yet. Set this machine's clock");
    }
    if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
      return failed(
        `it is not for ${host}. Check that ${ip} is the server, and which name that has`,
      );
    }
    if (/SELF_SIGNED|UNABLE_TO/.test(code)) {
      return failed(
        `it is not trusted (${messageOf(error)}). Serve the whole chain, from a public authority`,
      );
    }
    return failed(`the server shows none, so it may still be waiting for one. ${advice}`);
  }
}

async function opened<Opening extends Socket>(socket: Opening, event: string): Promise<Opening> {
  socket.on('error', () => {});
  try {
    await once(socket, event, { signal: AbortSignal.timeout(toolLimits.check.connectTime) });
    return socket;
  } catch (error) {
    socket.destroy();
    throw error;
  }
}
