import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { generate } from 'selfsigned';
import { newFolder } from './scratch.js';

/** A self-signed certificate for a name, as PEM text and as files. */
export async function newCertificate(name = 'localhost') {
  const extensions = [{ name: 'subjectAltName', altNames: [{ type: 2, value: name }] }];
  const subject = [{ name: 'commonName', value: name }];
  const { cert, private: key } = await generate(subject, {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions,
  });
  const folder = newFolder();
  const paths = { cert: join(folder, 'cert.pem'), key: join(folder, 'key.pem') };
  writeFileSync(paths.cert, cert);
  writeFileSync(paths.key, key);
  return { cert, key, paths, flags: ['--tls-cert', paths.cert, '--tls-key', paths.key] };
}
