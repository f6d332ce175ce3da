'use client';
// `voile/react`: a provider and hooks.
export type { LiveState } from '../live/types.js';
export { useFileUrl, useList, useStatus, useUser, useValue } from './hooks.js';
export { PeerProvider, usePeer, type PeerProviderProps } from './provider.js';
export { useEntries, usePresence, useRoom } from './room-hooks.js';
