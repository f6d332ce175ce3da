// `voile/yjs`: a Yjs provider on a room.
export {
  VoileProvider,
  type ProviderEvents,
  type ProviderOptions,
  type ProviderStatus,
} from './provider.js';
