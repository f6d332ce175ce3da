export { VoileError, type ErrorCode } from './errors.js';
export type * from './peer.js';
