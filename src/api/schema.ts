// Values, and how a program gives them a type: by its word, or by a schema that checks them.

export type Value =
  | string
  | number
  | boolean
  | null
  | Date
  | Uint8Array
  | readonly Value[]
  | { readonly [key: string]: Value };

/** Any [Standard Schema](https://standardschema.dev), as Zod, Valibot and ArkType make them. */
export interface ValueSchema<Output = unknown> {
  readonly '~standard': {
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
  };
}

export type SchemaResult<Output> =
  | { readonly value: Output; readonly issues?: undefined }
  | {
      readonly issues: readonly {
        readonly message: string;
        readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
      }[];
    };

export interface SchemaOptions<T> {
  /** Checks each value that is read, and gives its output. One that it refuses is `bad-data`. */
  schema?: ValueSchema<T>;
}

/**
 * What can be written: a `Value`, or any type with the shape of one, such as an interface. A
 * property that is `undefined` is left out.
 */
export type Storable<T> = Value | (T & ValueShape<T>);

/** `T`, with `never` in each place where it cannot be stored. */
export type ValueShape<T> = T extends Value
  ? T
  : T extends readonly (infer Item)[]
    ? readonly ValueShape<Item>[]
    : T extends (...args: never[]) => unknown
      ? never
      : T extends object
        ? { [Key in keyof T]: ValueShape<T[Key]> | undefined }
        : never;
