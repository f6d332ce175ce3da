// Why an order of a certificate failed, and what the operator can do about it.
import * as v from 'valibot';
import { messageOf } from '../../../api/errors.js';
import { toolLimits } from '../../limits.js';

const text = v.fallback(v.string(), '');
const problemDocument = v.fallback(v.object({ type: text, detail: text }), {
  type: '',
  detail: '',
});

/** The authority's own no (RFC 8555, section 6.7). */
export class Refusal extends Error {
  /** Such as `dns` or `rateLimited`. */
  readonly type: string;
  /** The milliseconds for which the authority wants no further request. */
  readonly retryAfter: number;

  constructor(problem: unknown, retryAfter = 0, status?: number) {
    const { type, detail } = v.parse(problemDocument, { type: '', detail: '', ...Object(problem) });
    super(detail.slice(0, 500) || `HTTP status ${status}`);
    this.type = type.replace('urn:ietf:params:acme:error:', '');
    this.retryAfter = retryAfter;
  }
}

/** The header holds seconds or a date. Gives milliseconds from now, and 0 for anything else. */
export function parseRetryAfter(header: unknown): number {
  if (typeof header !== 'string') return 0;
  const pause = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return pause > 0 ? Math.min(pause, toolLimits.acme.longestRetryAfter) : 0;
}

export interface Circumstances {
  domain: string;
  directory: string;
  /** The domain's IP addresses, as this machine finds them. */
  ips: string[];
  /** The port at which the host expects browsers. */
  port: number;
}

export function explainFailure(error: unknown, circumstances: Circumstances): string {
  const { domain, directory } = circumstances;
  if (error instanceof Refusal) {
    return `No certificate for ${domain}. ${adviceOn(error, circumstances)}. The authority said: ${error.message}`;
  }
  return `No certificate for ${domain}: the order at ${directory} did not finish (${messageOf(error)}). Check that this server can reach that address, and that its clock is right`;
}

function adviceOn({ type, retryAfter }: Refusal, { domain, ips, port }: Circumstances): string {
  if (type === 'rateLimited' || retryAfter > 0) {
    return 'The authority asks for a pause. Leave the host running: it asks again when that is over';
  }
  if (type === 'caa') return `A CAA record of ${domain} forbids this authority. Change that record`;
  if (type === 'rejectedIdentifier') return 'The authority does not certify this name. Use another';
  if (type.endsWith('Contact')) return 'Correct --acme-email, or leave it out';
  if (type === 'dns' || (ips.length === 0 && /^(connection|malformed|unauthorized)$/.test(type))) {
    return `Its address was not found. Give ${domain} an A record with this server's public IP address`;
  }
  const at = `${domain} (${ips.join(', ')})`;
  const forward = port === 443 ? '' : `. Authorities use no other port, so forward 443 to ${port}`;
  // Authorities do not agree on which of these is a closed port, and which is another server.
  if (['connection', 'tls', 'unauthorized'].includes(type)) {
    return `The authority did not reach this host on TCP port 443 of ${at}. Check that each address is this server's, and open the port in its firewall and in the provider's. If a proxy has the port, pass --behind-proxy${forward}`;
  }
  return 'If the authority keeps refusing, name another with --acme-directory, or pass --tls-cert and --tls-key';
}
