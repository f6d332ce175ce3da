// Compiled by peer-type.test.ts, and never run.
import * as v from 'valibot';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';
import type { Page, Peer, Value, Write } from '../../src/api/index.js';

interface Place {
  name: string;
}
interface Entry {
  title: string;
  date: Date;
  photo?: string;
  caption: string | undefined;
  places: Place[];
  replies?: readonly Entry[];
}

declare const peer: Peer, user: string, entry: Entry, writes: Write[];
const { kv, tables } = peer;

await kv.set(user, [], entry);
await kv.set(user, [], [entry]);
await kv.set<Entry>(user, [], entry);
await kv.set(user, [], { entry, count: 1, none: undefined });
await kv.batch(user, writes);
await kv.batch(user, [
  { path: [], value: entry },
  { path: [], value: entry.places[0] },
  { path: [], delete: true },
]);
await kv.batch(
  user,
  [entry].map((value) => ({ path: [value.title], value })),
);
await tables.put('a', 'b', 'c', entry);
export const generic = <T extends Value>(value: T) => kv.set(user, [], value);

// @ts-expect-error
await kv.set(user, [], undefined);
// @ts-expect-error
await kv.set(user, [], [undefined]);
// @ts-expect-error
await kv.set(user, [], { ...entry, places: new Map() });
// @ts-expect-error
await kv.batch(user, [{ path: [], value: { call: () => {} } }]);

const untyped = await kv.get(user, []);
expectTypeOf(untyped).toEqualTypeOf<Value | undefined>();
expectTypeOf((await kv.get(user, [])) as Entry).toEqualTypeOf<Entry>();
expectTypeOf(await kv.get<Entry>(user, [])).toEqualTypeOf<Entry | undefined>();
expectTypeOf(await tables.get<Entry>('a', 'b', 'c')).toEqualTypeOf<Entry | undefined>();

const byZod = await kv.get(user, [], { schema: z.string().transform((text) => text.length) });
expectTypeOf(byZod).toEqualTypeOf<number | undefined>();
const byValibot = await kv.list(user, [], { schema: v.object({ name: v.string() }) });
expectTypeOf(byValibot).toEqualTypeOf<Page<{ name: string }>>();

await kv.update(user, [], (visits = 0) => visits + 1);
await kv.update(user, [], (before: Value | undefined) => before ?? 'first');
await kv.update(user, [], () => entry);
const counted = await kv.update(user, [], (count = 0) => count + 1, { schema: z.number() });
expectTypeOf(counted.value).toEqualTypeOf<number | undefined>();
// @ts-expect-error
await kv.update<number>(user, [], () => 'many');
