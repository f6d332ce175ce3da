// `voile/live`: a peer's data as subscriptions, for any framework or none.
export { liveFileUrl } from './files.js';
export { livePeer, liveStatus, liveUser } from './peer.js';
export { liveEntries, livePresence, liveRoom } from './rooms.js';
export type * from './types.js';
export { liveList, liveValue } from './values.js';
