import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { createSecureContext } from 'node:tls';
import { invalid } from '../../../api/arguments.js';
import { messageOf } from '../../../api/errors.js';
import { quoted, reasonOf } from '../files/file-errors.js';

export interface Certificate {
  cert: Buffer;
  key: Buffer;
  /** The first host name, other than a wildcard, that the certificate is valid for. */
  name: string | undefined;
  issued: Date;
  expires: Date;
}

export async function loadCertificate(
  certPath: string | undefined,
  keyPath: string | undefined,
): Promise<Certificate | undefined> {
  if (certPath === undefined && keyPath === undefined) return undefined;
  if (certPath === undefined || keyPath === undefined) {
    throw invalid('tls-cert and tls-key', 'give both, or neither');
  }
  const [cert, key] = [await readPem('tls-cert', certPath), await readPem('tls-key', keyPath)];
  try {
    return parseCertificate(cert, key);
  } catch (error) {
    throw invalid(
      'tls-cert or tls-key',
      `expected a certificate and its key as PEM files (${messageOf(error)})`,
    );
  }
}

/** Throws unless the two are a certificate chain and its key, in PEM. */
export function parseCertificate(cert: Buffer, key: Buffer): Certificate {
  createSecureContext({ cert, key });
  const parsed = new X509Certificate(cert);
  // TLS itself lets a key of another kind pass, and then fails every handshake.
  if (!parsed.checkPrivateKey(createPrivateKey(key))) throw new Error('they do not match');
  const name = /(?:^|, )DNS:([\w.-]+)(?:,|$)/.exec(parsed.subjectAltName ?? '')?.[1];
  return { cert, key, name, issued: new Date(parsed.validFrom), expires: new Date(parsed.validTo) };
}

/**
 * Under systemd the relay runs as a user who cannot read root's files. The unit's `LoadCredential=`
 * gives it copies, which are looked up by the name of the file.
 */
async function readPem(setting: string, path: string): Promise<Buffer> {
  try {
    return await readFile(path);
  } catch (error) {
    const problem = `cannot read ${quoted(path)}: ${reasonOf(error)}`;
    if ((error as NodeJS.ErrnoException).code !== 'EACCES') throw invalid(setting, problem);
    const [folder, name] = [process.env.CREDENTIALS_DIRECTORY, basename(path)];
    const copy = folder ? await readFile(join(folder, name)).catch(() => undefined) : undefined;
    // For a file that does not exist, the unit supplies a placeholder.
    if (copy?.includes('-----BEGIN')) return copy;
    const line = `LoadCredential=${name}:${resolve(path)}`;
    throw invalid(
      setting,
      `${problem}. Let the relay's user read it or, under systemd, add ${line} to the unit`,
    );
  }
}
