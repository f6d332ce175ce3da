import { messageOf } from '../../../api/errors.js';
import { BackgroundTask, type TaskHost } from '../../../common/background-task.js';
import { loadCertificate } from './certificate.js';
import type { ServedCertificate } from './served-certificate.js';

/**
 * The files are read again this often. Watching them would miss the renewals of programs that
 * replace a symbolic link or a folder, as Certbot and Kubernetes do.
 */
const interval = 2000;

/** Serves what the files hold whenever that changes. While they are unusable, the old pair stays. */
export function watchCertificate(
  host: TaskHost,
  served: ServedCertificate,
  [certPath, keyPath]: [cert: string, key: string],
  warn: (message: string) => void,
): void {
  let failures = 0;
  new BackgroundTask(host, async () => {
    try {
      const found = (await loadCertificate(certPath, keyPath))!;
      if (!found.cert.equals(served.current!.cert)) served.replace(found);
      failures = 0;
    } catch (error) {
      // One failure is normal: a renewal writes one file before the other.
      if (++failures === 2) warn(`${messageOf(error)}. The earlier certificate stays in use`);
    }
    return interval;
  }).wake(interval);
}
