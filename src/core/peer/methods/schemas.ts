// The `schema` option of `peer.kv`. A schema is the program's own code, which cannot cross to a
// worker, so it is applied around the methods, on the side of whoever calls them.
import { invalid, kindOf } from '../../../api/arguments.js';
import { messageOf, VoileError } from '../../../api/errors.js';
import type { KeyValue, Page, Path } from '../../../api/key-value.js';
import type { SchemaOptions } from '../../../api/schema.js';

type Check<T> = (value: unknown, path: Path) => Promise<T>;

export function withSchemas(kv: KeyValue): KeyValue {
  return {
    ...kv,
    async get(user, path, options) {
      const check = checkOf(options);
      return check(await kv.get(user, path, options), path);
    },
    async list(user, path, options) {
      const check = checkOf(options);
      const page: Page<unknown> = await kv.list(user, path, options);
      const { keys, values = [] } = page;
      for (const [index, value] of values.entries()) {
        values[index] = await check(value, [...path, keys[index]!]);
      }
      return page as Page<never>;
    },
    async update(user, path, change, options) {
      const check = checkOf(options);
      if (typeof change !== 'function') return kv.update(user, path, change, options);
      // The update would report the refusal as a failure of `change`, which is `aborted`.
      let refusal: unknown;
      const checked: typeof change = async (before) =>
        change(await check(before, path).catch((error) => Promise.reject((refusal = error))));
      return kv.update(user, path, checked, options).catch((error: unknown) => {
        throw refusal ?? error;
      });
    },
  };
}

/** A path at which nothing is set stays `undefined`, whatever the schema says. */
function checkOf<T>(options: SchemaOptions<T> | undefined): Check<T> {
  const schema = options?.schema;
  if (schema !== undefined && typeof schema?.['~standard']?.validate !== 'function') {
    throw invalid('schema', `expected a Standard Schema, such as Zod's, got ${kindOf(schema)}`);
  }
  return async (value, path) => {
    if (!schema || value === undefined) return value as T;
    const refusal = (place: unknown[], why: string, cause: unknown): VoileError => {
      const message = `The value at ${JSON.stringify(place)} does not fit the schema: ${why}`;
      return new VoileError('bad-data', message, { cause });
    };
    let result;
    try {
      result = await schema['~standard'].validate(value);
    } catch (cause) {
      throw refusal([...path], messageOf(cause), cause);
    }
    if (!result.issues) return result.value;
    const { path: inside = [], message = '' } = result.issues[0] ?? {};
    const keys = inside.map((step) => (typeof step === 'object' ? step.key : step));
    throw refusal([...path, ...keys], message, result.issues);
  };
}
