import type { VoileError } from '../api/errors.js';
import type { GetOptions, LocalOptions, PageOptions } from '../api/key-value.js';
import type { SchemaOptions } from '../api/schema.js';

export interface LiveState<T> {
  /** `undefined` while loading, after a failure, and where nothing is set. */
  readonly value: T | undefined;
  /** Nothing is known yet. */
  readonly loading: boolean;
  /** A read that failed for the network is made again, and its success clears this. */
  readonly error: VoileError | undefined;
}

/** Something that changes. It works only while it has a subscriber, and is a Svelte store. */
export interface Live<T> {
  /** The same object until something changes. */
  readonly current: LiveState<T>;
  /** Calls the listener at once, and at each change. Gives the function that unsubscribes. */
  readonly subscribe: (listener: (state: LiveState<T>) => void) => () => void;
}

export type LiveValueOptions<T> = Omit<GetOptions, 'signal'> & LocalOptions & SchemaOptions<T>;

export type LiveListOptions<T> = LiveValueOptions<T> & PageOptions;
