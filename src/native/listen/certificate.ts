import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createSecureContext } from 'node:tls';
import { invalid } from '../../api/arguments.js';
import { messageOf } from '../../api/errors.js';

export interface Certificate {
  cert: Buffer;
  key: Buffer;
  /** The first host name that it is valid for, if it has one that is no wildcard. */
  name: string | undefined;
}

export async function loadCertificate(
  certPath: string | undefined,
  keyPath: string | undefined,
): Promise<Certificate | undefined> {
  if (certPath === undefined && keyPath === undefined) return undefined;
  if (certPath === undefined || keyPath === undefined) {
    throw invalid('tls-cert and tls-key', 'give both, or neither');
  }
  try {
    const [cert, key] = await Promise.all([readFile(certPath), readFile(keyPath)]);
    createSecureContext({ cert, key });
    const parsed = new X509Certificate(cert);
    // TLS itself lets a key of another kind pass, and then fails every handshake.
    if (!parsed.checkPrivateKey(createPrivateKey(key))) throw new Error('they do not match');
    const name = /(?:^|, )DNS:([\w.-]+)(?:,|$)/.exec(parsed.subjectAltName ?? '')?.[1];
    return { cert, key, name };
  } catch (error) {
    throw invalid(
      'tls-cert or tls-key',
      `expected a certificate and its key as PEM files (${messageOf(error)})`,
    );
  }
}
