// One bundle as a syntax tree, with edits that leave every line where it is, so that the bundle's
// source map stays true.
import { parseAst } from 'rolldown/parseAst';

export class Program {
  /** The top-level statements. */
  statements;
  /** For each top-level name, the statement that declares it. */
  declarations = new Map();
  #code;
  #edits = [];
  #renamings = new Map();
  #replaced = new Set();

  constructor(code) {
    this.#code = code;
    this.statements = parseAst(code).body;
    for (const statement of this.statements) {
      for (const name of namesDeclaredBy(statement)) this.declarations.set(name, statement);
    }
    for (const node of this.nodes()) for (const child of childrenOf(node)) child.parent = node;
  }

  /** The nodes at and below `roots`, except for those that were replaced. */
  nodes(roots = this.statements) {
    const found = [];
    const visit = (node) => {
      if (this.#replaced.has(node)) return;
      found.push(node);
      for (const child of childrenOf(node)) visit(child);
    };
    for (const root of roots) visit(root);
    return found;
  }

  /** The identifiers in a statement that refer to top-level names. */
  referencesIn(statement) {
    return this.nodes([statement]).filter(
      (node) => this.declarations.has(node.name) && isVariable(node) && !isShadowed(node),
    );
  }

  /** Replaces a node. What it held no longer counts as used. */
  replace(node, text = '') {
    this.#replaced.add(node);
    this.#edits = this.#edits.filter(({ start, end }) => start < node.start || end > node.end);
    this.#edits.push({ ...node, text });
    if (node.parent?.shorthand) this.rename(node.parent.key, node.parent.key.name);
  }

  /** Renames a property where it is defined or read. */
  rename(name, to) {
    const { start, end, parent } = name;
    const edit = parent.shorthand
      ? { start, end: start, text: `${to}:` }
      : { start, end, text: to };
    this.#renamings.set(start, edit);
  }

  /** The edited code, with only the statements that are `kept`. */
  print(kept) {
    const edits = [...this.#edits, ...this.#renamings.values()].sort(
      (left, right) => left.start - right.start || left.end - right.end,
    );
    let [printed, at] = ['', 0];
    const copy = (end) => ([printed, at] = [printed + this.#code.slice(at, end), end]);
    const blank = (end, text = '') => {
      const spaces = this.#code.slice(at, end).replaceAll(/[^\n]/g, ' ');
      const padding = spaces.replace(new RegExp(`^ {0,${text.length}}`), '');
      [printed, at] = [printed + text + padding, end];
    };
    for (const statement of this.statements.filter((each) => kept.has(each))) {
      blank(statement.start);
      for (const { start, end, text } of edits) {
        if (start < at || end > statement.end) continue;
        copy(start);
        blank(end, text);
      }
      copy(statement.end);
    }
    return printed;
  }
}

export function childrenOf(node) {
  const children = [];
  for (const [key, value] of Object.entries(node)) {
    if (key === 'parent' || typeof value !== 'object') continue;
    for (const child of [value].flat()) if (child?.type) children.push(child);
  }
  return children;
}

/** Whether an identifier is the name of a property, as in `object.name` or `{ name: 1 }`. */
export function isPropertyName(node) {
  const { parent } = node;
  const isKey = parent?.key === node || parent?.property === node;
  return node.type === 'Identifier' && isKey && !parent.computed && !parent.meta;
}

function isVariable(node) {
  const { label, meta } = node.parent;
  return node.type === 'Identifier' && !isPropertyName(node) && label !== node && !meta;
}

/** A `var` counts only in its own block, which at worst keeps a statement that is not needed. */
function isShadowed({ name, parent }) {
  for (let scope = parent; scope; scope = scope.parent) {
    scope.locals ??= new Set(localsOf(scope));
    if (scope.locals.has(name)) return true;
  }
  return false;
}

function localsOf(node) {
  if (node.params) {
    const own = node.type === 'FunctionExpression' ? [node.id] : [];
    return [...own, ...node.params].flatMap(namesIn);
  }
  if (node.type === 'CatchClause') return namesIn(node.param);
  if (node.type === 'BlockStatement') return node.body.flatMap(namesDeclaredBy);
  return node.type.startsWith('For') ? namesDeclaredBy(node.init ?? node.left) : [];
}

export function namesDeclaredBy(statement) {
  if (statement?.type === 'VariableDeclaration') {
    return statement.declarations.flatMap(({ id }) => namesIn(id));
  }
  return /^(Function|Class)Declaration$/.test(statement?.type) ? [statement.id.name] : [];
}

function namesIn(pattern) {
  if (!pattern) return [];
  if (pattern.type === 'Identifier') return [pattern.name];
  const { elements, properties, value, left, argument } = pattern;
  return (elements ?? properties ?? [value ?? left ?? argument]).flatMap(namesIn);
}
