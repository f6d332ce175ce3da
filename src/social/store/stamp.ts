/**
 * A short mark that changes with a value, so that a row need not be read to see that it is the
 * same. It is no secure hash: an author who forges a match only hides their own edit.
 */
export function stampOf(value: unknown): string {
  let [left, right] = [0x811c9dc5, 0x9e3779b9];
  const mix = (unit: number): void => {
    left = Math.imul(left ^ unit, 0x01000193);
    right = Math.imul((right ^ unit) + (right >>> 15), 0x85ebca6b);
  };
  const take = (item: unknown): void => {
    if (item instanceof Uint8Array) item.forEach(mix);
    else if (typeof item !== 'object' || item === null) {
      const text = `${typeof item}${String(item)}`;
      for (let at = 0; at < text.length; at++) mix(text.charCodeAt(at));
    } else {
      for (const name of Object.keys(item).sort()) {
        take(name);
        take((item as Record<string, unknown>)[name]);
      }
    }
    mix(0x10000);
  };
  take(value);
  return (left >>> 0).toString(36) + (right >>> 12).toString(36);
}
