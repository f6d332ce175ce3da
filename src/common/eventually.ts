// Work that one host does at once, and another only asynchronously. Written as a generator, it
// pauses only where it meets a promise, so the first host never gives up its turn.

export type Eventually<T> = T | Promise<T>;

/** Like an async function, with `yield*` for each `await`. `run` runs it. */
export type Steps<T> = Generator<Promise<unknown>, T, unknown>;

export function* awaited<T>(value: Eventually<T>): Steps<T> {
  return (value instanceof Promise ? yield value : value) as T;
}

/** Gives a promise only if a step has met one. A rejection ends the steps, which cannot catch it. */
export function run<T>(steps: Steps<T>, awaitedValue?: unknown): Eventually<T> {
  const { done, value } = steps.next(awaitedValue);
  return done ? value : value.then((result) => run(steps, result));
}
