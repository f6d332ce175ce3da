// The limits that a page checks for itself. `core/limits.ts` takes them in among all the others,
// which would weigh on the page.

export const valueLimits = {
  /** One value, or all of one batch or table transaction. */
  bytes: 64 * 1024 * 1024,
  depth: 32,
} as const;

/** The largest SVG picture that `files.url` puts into a data URL. */
export const svgUrlBytes = 4 * 1024 * 1024;

/** Protocol. */
export const folderEntries = 250_000;

/** Protocol. */
export const pathLimits = { pathDepth: 32, pathBytes: 16 * 1024 } as const;

/** What a transport queues before it stops being writable. Small calls wait behind this. */
export const queueBytes = 128 * 1024;

/** In milliseconds: how long a worker may take to load. At 8 kB/s its download alone takes 13 s. */
export const loadTime = 60_000;

/** In milliseconds: how long a call may wait for a peer. */
export const startTime = 20_000;

/** How often a call that changes nothing is made, when its peer keeps ending under it. */
export const callAttempts = 5;

/** A worker that leaves this many pings in a row unanswered is replaced. */
export const workerPings = { interval: 5000, silences: 6 } as const;

export const serviceLimits = {
  /** The head of an HTTP message, and in milliseconds how long a request's may take to arrive. */
  headBytes: 65_536,
  headTime: 60_000,
  interimResponses: 16,
  /** What a page hands to its worker at a time. */
  crossingBytes: 262_144,
} as const;
