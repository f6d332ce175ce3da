// Makes arguments fit for cloning, so that a page takes whatever Node takes.
import { checkObject } from '../../api/arguments.js';

/**
 * A copy made of plain arrays and objects. Cloning refuses a proxy, such as Svelte's `$state` or
 * Vue's `reactive`, and drops what an object inherits, as from `Object.create(defaults)`. No
 * argument is nested deeper than `depth`, except for values, which are copies already.
 */
export function plainCopy<T>(value: T, depth = 3): T {
  if (depth === 0) return value;
  try {
    if (Array.isArray(value)) return value.map((item: unknown) => plainCopy(item, depth - 1)) as T;
    if (Object.prototype.toString.call(value) !== '[object Object]') return value;
    const entries = [];
    for (const name in value) entries.push([name, plainCopy(value[name], depth - 1)]);
    return Object.fromEntries(entries) as T;
  } catch {
    // A getter threw. Cloning meets it too, and reports it.
    return value;
  }
}

/** A method's options as a plain object. `signal` may be a getter, as on an AbortController. */
export function plainOptions<Options extends { signal?: unknown }>(options: Options): Options {
  checkObject('options', options);
  return { ...plainCopy(options), signal: options.signal };
}
