// Every parser, by name. Each entry sets its target up, since some need a peer or a network.
import type { Target } from './oracle.js';

/** The guided driver loads one of these alone, since V8 reports on all code that is loaded. */
export const groups: (() => Promise<Record<string, () => Target | Promise<Target>>>)[] = [
  async () => (await import('./targets/links.js')).linkTargets,
  async () => (await import('./targets/operations.js')).operationTargets,
  async () => (await import('./targets/structures.js')).structureTargets,
  async () => (await import('./targets/text.js')).textTargets,
  async () => (await import('./targets/files.js')).fileTargets,
  async () => (await import('./targets/rooms.js')).roomTargets,
  async () => (await import('./targets/services.js')).serviceTargets,
  async () => (await import('./targets/native.js')).nativeTargets,
  async () => (await import('./targets/json-api.js')).jsonApiTargets,
  async () => (await import('./targets/social.js')).socialTargets,
  async () => (await import('./targets/stored.js')).storedTargets,
];

export async function loadTargets() {
  const loaded = await Promise.all(groups.map((load) => load()));
  return loaded.flatMap((targets, group) =>
    Object.entries(targets).map(([name, setUp]) => ({ name, group, setUp })),
  );
}
