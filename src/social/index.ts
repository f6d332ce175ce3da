// `voile/social`: social data over any `Peer`, through its public API alone.
export type * from './api.js';
export { formatInvite, parseInvite } from './invite.js';
export { createMirrors } from './mirrors.js';
export { createSocial } from './social.js';
