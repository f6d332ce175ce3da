/** A string of one kind. Any plain string fits; a string of another kind does not. */
export type Named<Kind extends string> = string & { readonly __kind?: Kind };
