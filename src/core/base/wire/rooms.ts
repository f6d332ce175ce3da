// What travels on a room's channel: the stream of `join_room`, to a holder, or of `link_room`,
// between two members. A signal is a message or a presence, which only the room's members can read.
import * as v from 'valibot';
import { limits } from '../limits.js';
import { bytesUpTo, count } from './cbor.js';
import { page } from './records.js';
import { memberTag } from './structures.js';

export const channelMessage = v.union([
  /** The first message to the member that opened the channel. */
  v.tuple([v.literal('joined')]),
  /** In its place: a refusal, in the form that a call's has. */
  v.tuple([v.null(), v.string()]),
  /** A holder numbers its channels, and so tells whose presence this replaces. `null` ends one. */
  v.tuple([v.literal('presence'), count, v.nullable(bytesUpTo(limits.rooms.presenceSignalBytes))]),
  v.tuple([
    v.literal('message'),
    bytesUpTo(limits.rooms.messageSignalBytes),
    v.nullable(memberTag),
  ]),
  /** Only between members. A holder passes entries on through a watch. */
  v.tuple([v.literal('entries'), page]),
]);
export type ChannelMessage = v.InferOutput<typeof channelMessage>;
