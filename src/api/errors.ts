/** Why an operation failed. Codes are stable; later releases may add more. */
export type ErrorCode =
  | 'aborted'
  | 'bad-data'
  | 'busy'
  | 'closed'
  | 'conflict'
  | 'cyclic-value'
  | 'internal'
  | 'interrupted'
  | 'invalid-argument'
  | 'invalid-phrase'
  | 'not-authorized'
  | 'not-found'
  | 'not-open'
  | 'out-of-range'
  | 'quota-exceeded'
  | 'remote-error'
  | 'storage-failed'
  | 'storage-in-use'
  | 'timeout'
  | 'too-few-peers'
  | 'too-large'
  | 'unreachable'
  | 'unsupported'
  | 'unsupported-value'
  | 'worker-failed'
  | 'wrong-clock'
  | 'wrong-password';

const brand = Symbol.for('voile.error');

/** Every failure of Voile's API. Branch on `code`; show `message`. */
export class VoileError extends Error {
  override readonly name = 'VoileError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
    Object.defineProperty(this, brand, { value: true });
  }

  /** A bundle may hold this class twice, once for `voile` and once for `voile/social`. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return typeof value === 'object' && value !== null && brand in value;
  }
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): boolean {
  return error instanceof VoileError && codes.includes(error.code);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Whatever is not yet a `VoileError` at the edge of the API is a bug of ours. */
export function toVoileError(error: unknown): VoileError {
  if (error instanceof VoileError) return error;
  const message = `Internal error: ${messageOf(error)}. This is a bug in Voile: please report it`;
  return new VoileError('internal', message, { cause: error });
}

/** The error for an operation whose signal has fired. */
export function abortError(signal: AbortSignal): VoileError {
  const reason: unknown = signal.reason;
  if (reason instanceof VoileError) return reason;
  return aborted({ cause: reason });
}

export function aborted(options?: { cause: unknown }): VoileError {
  return new VoileError('aborted', 'The operation was aborted', options);
}

export function notTakenOver(): VoileError {
  return new VoileError(
    'timeout',
    "No tab took the peer over in time: one may be suspended. Show or close the site's other tabs",
  );
}

export function transactionEnded(): VoileError {
  return new VoileError('closed', 'The transaction has ended. Begin a new one');
}

export function roomLeft(): VoileError {
  return new VoileError('closed', 'The room was left. Join it again');
}

export function interrupted(): VoileError {
  return new VoileError(
    'interrupted',
    'The peer moved to another tab or worker during the call, which may or may not have taken effect',
  );
}
