// Leaves out the methods that nothing calls, and shortens the names of the others. A minifier can do
// neither, since it does not know which names the browser, the page, the wire or the store rely on.
import { isPropertyName } from './program.mjs';

/** Removes each method of a class whose name is neither `reserved` nor read anywhere. */
export function dropUnusedMethods(program, reserved) {
  for (let unused; unused?.length !== 0;) {
    const nodes = program.nodes();
    const read = nodes.filter((node) => isPropertyName(node) && !isDefined(node));
    const used = new Set([...reserved, ...namesInTexts(nodes), ...read.map(({ name }) => name)]);
    unused = nodes.filter(
      (node) => node.type === 'MethodDefinition' && isMethod(node) && !used.has(node.key.name),
    );
    for (const method of unused) program.replace(method);
  }
}

/**
 * Shortens the names of methods, and of the fields of classes. Only plain objects are ever encoded,
 * so a name that any of them has for data stays as it is.
 */
export function shortenMembers(program, reserved) {
  const nodes = program.nodes();
  const names = nodes.filter(isPropertyName);
  const isMember = ({ parent }) => isMethod(parent) || parent.type === 'PropertyDefinition';
  const members = new Set(names.filter(isMember).map(({ name }) => name));
  const data = names.filter((node) => isDefined(node) && !isMember(node));
  const kept = new Set([...reserved, ...namesInTexts(nodes), ...data.map(({ name }) => name)]);

  const uses = new Map();
  for (const node of names.filter(({ name }) => members.has(name) && !kept.has(name))) {
    uses.set(node.name, [...(uses.get(node.name) ?? []), node]);
  }
  const taken = new Set([...kept, ...names.map(({ name }) => name)]);
  const free = shortNames().filter((name) => !taken.has(name));
  for (const list of [...uses.values()].sort((left, right) => right.length - left.length)) {
    const short = free.shift();
    for (const node of list) program.rename(node, short);
  }
}

function shortNames() {
  // The minifier's own order, so that the names compress along with its own.
  const letters = 'etnrisaoclduhfpmgybvwkxSEAMTRCIPOLDNBFHUWKVGqjzYXJQZ_$'.split('');
  return [...letters, ...letters.flatMap((second) => letters.map((first) => first + second))];
}

/** A name in a text may be used as in `object[name]`. */
function namesInTexts(nodes) {
  return nodes
    .map(({ type, value }) => (type === 'TemplateElement' ? value.raw : value))
    .filter((text) => typeof text === 'string' && /^[\w$.]+$/.test(text))
    .flatMap((text) => text.split('.'));
}

function isDefined({ parent }) {
  return parent.type.endsWith('Definition') || parent.parent?.type === 'ObjectExpression';
}

function isMethod({ type, key, computed, kind, value, parent }) {
  if (key?.type !== 'Identifier' || computed || kind === 'constructor') return false;
  const isInObject = type === 'Property' && parent.type === 'ObjectExpression';
  return type === 'MethodDefinition' || (isInObject && value.type.endsWith('FunctionExpression'));
}
