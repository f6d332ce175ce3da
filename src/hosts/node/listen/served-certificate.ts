import type { SecureContext } from 'node:tls';
import { Emitter } from '../../../common/emitter.js';
import type { Certificate } from './certificate.js';

/**
 * The certificate that a listener shows. It can be replaced while the listener runs, and open
 * connections do not notice.
 */
export class ServedCertificate {
  readonly changed = new Emitter();
  /** While an authority validates the domain: the answer to its TLS-ALPN-01 challenge. */
  challenge: SecureContext | undefined;
  #current: Certificate | undefined;

  constructor(first?: Certificate) {
    this.#current = first;
  }

  /** Absent until the first certificate has been issued. Until then, handshakes fail. */
  get current(): Certificate | undefined {
    return this.#current;
  }

  replace(certificate: Certificate): void {
    this.#current = certificate;
    this.changed.emit();
  }
}
