export const debugLog = {
  /** How many IDs and links keep their numbers. */
  names: 4096,
  /** The longest key of a path that is shown. */
  keyLength: 32,
  /** In milliseconds: the least time between two lines on one transfer's progress. */
  progressInterval: 1000,
} as const;
