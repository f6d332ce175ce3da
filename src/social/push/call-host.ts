import { hex } from '@scure/base';
import type { PeerId } from '../../api/basics.js';
import { hasCode, VoileError } from '../../api/errors.js';
import type { Peer } from '../../api/peer.js';
import { fromJson, toJson } from '../json.js';
import { pushReply, type PushReply, type PushRequest } from './calls.js';

const refusals = {
  endpoint: [
    'invalid-argument',
    'The host posts only to public HTTPS push services with valid keys',
  ],
  full: ['quota-exceeded', 'The host has no room for another subscription. Tell its operator'],
  busy: ['busy', 'The host takes no more subscriptions for the moment. Try again later'],
} as const satisfies Record<NonNullable<PushReply['refused']>, unknown>;

export async function randomSecret({ crypto }: Peer): Promise<string> {
  return hex.encode(await crypto.randomBytes(16));
}

/**
 * Calls a host's push service. Each call takes a fresh route, or the host would see which subscriber
 * wakes which.
 */
export async function callHost(
  { messages }: Peer,
  host: PeerId,
  request: PushRequest,
  signal: AbortSignal,
): Promise<void> {
  const data = toJson(request);
  const answer = await messages
    .call(host, data, { safety: { fresh: true }, signal })
    .catch((error: unknown) => {
      // A peer that has opted out of routes may be on a network too small for them. Any other peer
      // fails in the same way again.
      if (hasCode(error, 'too-few-peers')) return messages.call(host, data, { signal });
      throw error;
    })
    .catch((error: unknown) => {
      if (hasCode(error, 'remote-error')) return new Uint8Array();
      throw error;
    });
  const reply = fromJson(pushReply, answer);
  if (!reply) {
    throw new VoileError('unsupported', 'That peer sends no notifications. Name a host that does');
  }
  if (!reply.refused) return;
  const [code, message] = refusals[reply.refused];
  throw new VoileError(code, message);
}
