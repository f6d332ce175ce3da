// What an operator can do when the host cannot have its port.
import { VoileError } from '../../api/errors.js';
import type { Plan } from './plan.js';

/** Gives any other error back as it is. */
export function explainListenError(error: unknown, { domain, port, data }: Plan): unknown {
  if (!(error instanceof VoileError)) return error;
  const { code, syscall } = (error.cause ?? {}) as NodeJS.ErrnoException;
  if (syscall !== 'listen' && syscall !== 'bind') return error;
  const explained = (message: string): VoileError =>
    new VoileError(error.code, message, { cause: error.cause });
  if (code === 'EACCES') {
    return explained(
      `Only root may listen on port ${port}. Use the systemd unit in deploy/, or allow it with: sudo sysctl net.ipv4.ip_unprivileged_port_start=${port}`,
    );
  }
  if (code !== 'EADDRINUSE') return error;
  const [protocol, flag] = syscall === 'bind' ? ['UDP', 'u'] : ['TCP', 't'];
  const otherwise =
    port === 443
      ? `If it is a web server, make it the host's reverse proxy, and run: voile host ${domain} --data ${data} --behind-proxy 127.0.0.1`
      : 'Or choose another with --port';
  return explained(
    `${protocol} port ${port} is in use. Stop the program that has it, which \`sudo ss -l${flag}np sport = :${port}\` names. ${otherwise}`,
  );
}
