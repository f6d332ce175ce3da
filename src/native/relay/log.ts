// A relay's log: one JSON object on each line of standard error. It never names a client's peer
// ID, and names a client's address only if the operator asked for that.
import { messageOf } from '../../api/errors.js';

export const logLevels = ['error', 'info', 'debug'] as const;
export type LogLevel = (typeof logLevels)[number];

export class Log {
  readonly #level: number;
  readonly #withAddresses: boolean;

  constructor(level: LogLevel, withAddresses = false) {
    this.#level = logLevels.indexOf(level);
    this.#withAddresses = withAddresses;
  }

  error(error: unknown): void {
    this.#write('error', 'error', {
      message: messageOf(error),
      stack: (error as Error | undefined)?.stack,
    });
  }

  info(event: string, fields: object = {}): void {
    this.#write('info', event, fields);
  }

  connection(transport: string, address: string | undefined): void {
    this.#write('debug', 'connection', { transport, ...(this.#withAddresses && { address }) });
  }

  #write(level: LogLevel, event: string, fields: object): void {
    if (logLevels.indexOf(level) > this.#level) return;
    console.error(JSON.stringify({ time: new Date().toISOString(), level, event, ...fields }));
  }
}
