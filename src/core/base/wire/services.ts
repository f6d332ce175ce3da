// The messages that follow a `connect_service` request.
import * as v from 'valibot';
import { limits } from '../limits.js';
import { decode } from './cbor.js';
import { streamProgress } from './structures.js';

/** The first byte of a message of data. No control message starts with one of these. */
export const dataMarks = { plain: 0, wantsAck: 1 } as const;

export const resetReasons = ['aborted', 'failed', 'stopped', 'lost'] as const;
export type ResetReason = (typeof resetReasons)[number];

export const controlMessage = v.union([
  v.strictTuple([v.literal('ack'), streamProgress]),
  v.strictTuple([v.literal('end')]),
  v.strictTuple([v.literal('reset'), v.picklist(resetReasons)]),
  /** A refusal of the request, in the form that every operation has. */
  v.strictTuple([v.null(), v.string()]),
]);
export type ControlMessage = v.InferOutput<typeof controlMessage>;

export function decodeControl(message: Uint8Array): ControlMessage | undefined {
  return message.length <= limits.services.controlBytes
    ? decode(controlMessage, message)
    : undefined;
}
