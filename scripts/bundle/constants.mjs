// Puts the values of a table of constants where they are used, so that the table is left out.
import { namesDeclaredBy } from './program.mjs';

/**
 * `name` is the table's name in the program. Names that are taken from it at the top level go too.
 * Gives the keys of the values that are still objects.
 */
export function inlineConstants(program, name, table) {
  const constants = new Map([[name, table]]);
  const keys = [];
  for (const statement of program.statements) {
    for (const reference of program.referencesIn(statement)) {
      if (!constants.has(reference.name)) continue;
      if (namesDeclaredBy(statement).includes(reference.name)) continue;
      let [node, value] = [reference, constants.get(reference.name)];
      while (isKnownMember(node.parent, node, value)) {
        node = node.parent;
        value = value[node.property.name];
      }
      const fields = node.parent.init === node ? fieldsOf(node.parent.id) : undefined;
      const isTopLevel = fields && node.parent.parent === statement;
      if (isTopLevel) {
        for (const [key, local] of fields) constants.set(local, value[key]);
      }
      const taken = fields ? Object.fromEntries(fields.map(([key]) => [key, value[key]])) : value;
      program.replace(node, `(${literalOf(taken, isTopLevel ? [] : keys)})`);
    }
  }
  program.replace(program.declarations.get(name));
  return keys;
}

function isKnownMember({ object, computed, property }, node, value) {
  return object === node && !computed && Object.hasOwn(Object(value), property.name);
}

/** The keys and local names of a pattern such as `{ time, retry: delays }`. */
function fieldsOf({ properties }) {
  if (!properties?.every(({ value, computed }) => value?.name && !computed)) return undefined;
  return properties.map(({ key, value }) => [key.name, value.name]);
}

function literalOf(value, keys) {
  if (typeof value === 'number') return String(value);
  if (typeof value !== 'object') return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map((item) => literalOf(item, keys)).join()}]`;
  keys.push(...Object.keys(value));
  const fields = Object.entries(value).map(([key, item]) => `"${key}":${literalOf(item, keys)}`);
  return `{${fields.join()}}`;
}
