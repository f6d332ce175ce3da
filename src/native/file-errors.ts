// Puts the file system's errors into plain words.
import { getSystemErrorMap } from 'node:util';
import { messageOf, VoileError } from '../api/errors.js';

export function reasonOf(error: unknown): string {
  return getSystemErrorMap().get((error as { errno: number }).errno)?.[1] ?? messageOf(error);
}

export function cannot(action: string, path: string): (cause: unknown) => never {
  return (cause) => {
    if (cause instanceof VoileError) throw cause;
    const isFull = ['ENOSPC', 'EDQUOT'].includes((cause as { code: string }).code);
    const message = `Cannot ${action} ${JSON.stringify(path)}: ${reasonOf(cause)}`;
    throw new VoileError(isFull ? 'quota-exceeded' : 'invalid-argument', message, { cause });
  };
}
