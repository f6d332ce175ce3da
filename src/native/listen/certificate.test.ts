import { generateKeyPairSync } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { newCertificate } from '../../../e2e/support/certificate.js';
import { loadCertificate } from './certificate.js';

test('a key of another kind than the certificate is refused', async () => {
  const { paths } = await newCertificate();
  expect(await loadCertificate(paths.cert, paths.key)).toMatchObject({ name: 'localhost' });
  const { privateKey } = generateKeyPairSync('ed25519');
  writeFileSync(paths.key, privateKey.export({ type: 'pkcs8', format: 'pem' }));
  await expect(loadCertificate(paths.cert, paths.key)).rejects.toThrow(/do not match/);
});
