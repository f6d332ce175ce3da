// Builds the parts for calls and messages, and for the routes on which they arrive.
import { CallReceiver } from '../talk/calls/call-receiver.js';
import { CallSender } from '../talk/calls/call-sender.js';
import { Routes } from '../talk/calls/routes.js';
import type { DataParts } from './assemble-data.js';
import type { NetworkParts } from './assemble-network.js';
import type { PeerParts } from './assemble-peers.js';

export interface CallParts {
  routes: Routes;
  callReceiver: CallReceiver;
  callSender: CallSender;
}

export function assembleCalls(below: NetworkParts & PeerParts & DataParts): CallParts {
  const { runtime, handlers, seed, recordParts, events } = below;
  const routes = new Routes(runtime, { ...below, ...recordParts }, seed);
  routes.changed.on((event) => events.emit('route', event));
  return {
    routes,
    callReceiver: new CallReceiver(runtime, handlers, routes),
    callSender: new CallSender(runtime, recordParts),
  };
}
