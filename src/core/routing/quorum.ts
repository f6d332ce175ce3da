/** How many of `holders` peers make a result safe: any two such groups overlap. */
export function quorum(holders: number): number {
  return holders <= 2 ? 1 : Math.floor(holders / 2) + 1;
}

/** Resolves once a quorum of the writes has, and rejects once that cannot happen. */
export function reachQuorum(
  writes: Promise<unknown>[],
  needed = quorum(writes.length),
): Promise<void> {
  return new Promise((resolve, reject) => {
    let missing = needed;
    let spare = writes.length - missing;
    for (const write of writes) {
      write.then(
        () => --missing === 0 && resolve(),
        (error: Error) => --spare < 0 && reject(error),
      );
    }
  });
}
