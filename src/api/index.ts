export type {
  BlockId,
  FileLink,
  NetworkOptions,
  PeerId,
  Route,
  Safety,
  Subscription,
  UserId,
  UserOptions,
} from './basics.js';
export type * from './crypto.js';
export { VoileError, type ErrorCode } from './errors.js';
export type * from './events.js';
export type * from './files.js';
export type * from './key-value.js';
export type * from './peer.js';
export type * from './records.js';
export type * from './rooms.js';
export type * from './schema.js';
export type * from './services.js';
export type * from './status.js';
export type * from './tables.js';
