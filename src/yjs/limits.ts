// The bounds of the Yjs provider. Times are in milliseconds.

export const compaction = {
  /** The pause between checks, and at most as much again at random, so that members take turns. */
  interval: 2000,
  /**
   * The log is compacted when it is this many times the document: after a pause in the editing, and
   * in the midst of it. Every member that is there downloads each snapshot.
   */
  idleFactor: 1.5,
  busyFactor: 4,
  /** A log of up to this size is left alone, however small the document. */
  leastBytes: 16 * 1024,
  /** Snapshots that one member makes with no edit between them, to merge those of others. */
  repeats: 2,
} as const;

/** Updates that are merged into one append. Merging takes time by the square of their number. */
export const updatesPerAppend = 64;

/** The pause before updates that could not be saved are appended again. */
export const retryDelay = 2000;
