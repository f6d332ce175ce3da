/** In milliseconds: the first and the longest pause before a read that failed is made again. */
export const retryDelays = { first: 1000, last: 60_000 } as const;

/** No event tells that a peer has become ready, so until then its status is read this often. */
export const statusInterval = 250;
