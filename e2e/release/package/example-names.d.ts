// The names that a fragment in the manual may use without declaring them. See `examples.test.ts`.
declare const createPeer: typeof import('voile').createPeer;
declare const createSocial: typeof import('voile/social').createSocial;
declare const createMirrors: typeof import('voile/social').createMirrors;
declare const formatInvite: typeof import('voile/social').formatInvite;
declare const parseInvite: typeof import('voile/social').parseInvite;
declare const createNetwork: typeof import('voile/testing').createNetwork;
declare const liveValue: typeof import('voile/live').liveValue;
declare const useValue: typeof import('voile/react').useValue;

declare const useRoom: typeof import('voile/react').useRoom;
declare const VoileProvider: typeof import('voile/yjs').VoileProvider;
declare const room: import('voile').Room, doc: import('yjs').Doc;

type Peer = import('voile').Peer;
declare const peer: Peer, other: Peer, stranger: Peer, device: Peer, phone: Peer, laptop: Peer;

type Social = import('voile/social').Social;
declare const social: Social, theirs: Social, restored: Social;

/** IDs, links, keys and other texts. */
declare const user: string, friend: string, mate: string, cook: string, link: string, id: string;
declare const route: string, key: string, from: string, to: string, theirKey: string, after: string;
declare const password: string, next: string, text: string, type: string, trustedUrl: string;
declare const inbox: string;

declare const bootstrap: string[], relays: string[], path: string[];
declare const bytes: Uint8Array, reply: Uint8Array, empty: Uint8Array, domain: Uint8Array;
declare const blob: Blob, photo: File, source: import('voile').FileSource;
declare const value: import('voile').Value, task: import('voile').Value;
declare const limit: number, offset: number, count: number, expires: Date;
declare const image: HTMLImageElement, anchor: HTMLAnchorElement, dataTransfer: DataTransfer;
declare const destination: WritableStream<Uint8Array>;
declare const onProgress: (progress: import('voile').Progress) => void;
declare const onSkip: (skipped: import('voile').Skipped) => void;
declare function show(...things: unknown[]): void;

interface Profile {
  bio: string;
}
declare const schema: import('voile').ValueSchema<Profile>;

// What the guides use of Svelte and Vue, which only the tests of those stacks install.
declare function $state<T>(value: T): T;
declare function $derived<T>(value: T): T;
declare module 'vue' {
  export function computed<T>(get: () => T): { readonly value: T };
  export function shallowRef<T>(value: T): { value: T };
  export function watchPostEffect(effect: (onCleanup: (stop: () => void) => void) => void): void;
}
