// Cuts the worker's bundle into the worker itself and the parts that it loads later.
//
// The worker gets every top-level statement that its entry needs. A call `fromPart('files', code)`
// does not count as such a need: `code`, and all that it needs and no earlier part has, goes into
// files.js. A bundler cannot do this, since it moves only whole modules, and links them by file
// names that a user's bundler would change. So a part is a function, which takes arrays of what the
// worker and earlier parts share, and gives its own. worker/parts.ts loads and calls them.
import { namesDeclaredBy } from './program.mjs';

/**
 * `order` names the parts. `moduleOf` gives the source file of a statement. The result has the code
 * of the worker and of each part.
 */
export function cutIntoParts(program, { order, entry, moduleOf, build }) {
  const uses = program.nodes().filter(({ callee }) => callee?.name === 'fromPart');
  for (const use of uses) program.replace(use);
  const [worker, ...parts] = ['worker', ...order].map((name) => ({
    name,
    statements: new Set(),
    shared: [],
  }));

  const { needsOf, mayBeCopied } = graphOf(program, moduleOf);
  const homes = new Map();
  const place = (statement, part) => {
    const home = homes.get(statement);
    if (home === worker || part.statements.has(statement)) return;
    if (home && !mayBeCopied(statement)) return;
    homes.set(statement, home ?? part);
    part.statements.add(statement);
    for (const needed of needsOf(statement)) place(needed, part);
  };
  const homeOf = (name) => homes.get(program.declarations.get(name));
  const share = (name) => {
    const { shared } = homeOf(name);
    return shared.includes(name) ? shared.indexOf(name) : shared.push(name) - 1;
  };

  for (const statement of program.statements) {
    if (moduleOf(statement) === entry && !statement.specifiers) place(statement, worker);
  }
  place(program.declarations.get('loadFromPart'), worker);
  const wanted = groupBy(uses, partNamedBy);
  for (const name of wanted.keys()) {
    if (!order.includes(name)) throw new Error(`fromPart names the unknown part "${name}"`);
  }
  for (const part of parts) {
    for (const use of wanted.get(part.name) ?? []) place(declarationFor(program, use), part);
  }

  const loader = ['loadFromPart', share('loadFromPart')];
  for (const use of uses) {
    const { name } = use.arguments[1];
    const home = homeOf(name);
    if (home === worker) throw new Error(`${name} is given to fromPart, and also used without it`);
    program.replace(use, `loadFromPart("${home.name}",${share(name)})`);
  }

  const needs = {};
  const heads = parts.map((part) => {
    const taken = new Map([[worker, new Map([loader])]]);
    for (const { name } of [...part.statements].flatMap((each) => program.referencesIn(each))) {
      const home = homeOf(name);
      if (part.statements.has(program.declarations.get(name))) continue;
      taken.set(home, (taken.get(home) ?? new Map()).set(name, share(name)));
    }
    if (taken.size > 1) needs[part.name] = [...taken.keys()].slice(1).map(({ name }) => name);
    const fields = (names) => [...names].map(([name, index]) => `${index}:${name}`).join();
    const parameters = [...taken.values()].map((names) => `{${fields(names)}}`).join();
    return `export const build="${build}";export default(${parameters})=>{`;
  });

  const table = `build:"${build}",needs:${JSON.stringify(needs)},shared:[${worker.shared.join()}]`;
  return new Map([
    ['worker', `${program.print(worker.statements)}\nconst VOILE_PARTS={${table}};`],
    ...parts.map(({ name, statements, shared }, at) => [
      name,
      `${heads[at]}${program.print(statements)}\nreturn[${shared.join()}]}`,
    ]),
  ]);
}

function partNamedBy(use) {
  return use.arguments[0].value;
}

function declarationFor(program, { arguments: [part, code] }) {
  const statement = program.declarations.get(code.name);
  if (!statement) throw new Error(`fromPart('${part.value}', …) takes a top-level name`);
  return statement;
}

/**
 * `needsOf` gives the statements that must be loaded with one: those that it refers to, those of its module
 * that declare nothing and so are there for their effect, and all that use a variable of its own
 * which changes, since parts share values and not variables.
 */
function graphOf(program, moduleOf) {
  const { statements, declarations } = program;
  const references = new Map(statements.map((each) => [each, program.referencesIn(each)]));
  const all = [...references].flatMap(([user, list]) => list.map((node) => ({ user, node })));
  const changing = new Set(all.filter(({ node }) => isAssigned(node)).map(({ node }) => node.name));
  const usersOfVariables = groupBy(
    all.filter(({ node }) => changing.has(node.name)),
    ({ node }) => declarations.get(node.name),
  );
  const effects = groupBy(
    statements.filter((each) => namesDeclaredBy(each).length === 0 && !each.specifiers),
    moduleOf,
  );
  const needsOf = (statement) => [
    ...references.get(statement).map(({ name }) => declarations.get(name)),
    ...(effects.get(moduleOf(statement)) ?? []),
    ...(usersOfVariables.get(statement) ?? []).map(({ user }) => user),
  ];
  // No part should have to load another for the sake of a small function.
  const mayBeCopied = (statement) =>
    statement.type === 'FunctionDeclaration' &&
    statement.end - statement.start < 1500 &&
    !references.get(statement).some(({ name }) => changing.has(name));
  return { needsOf, mayBeCopied };
}

function isAssigned(node) {
  const { parent } = node;
  if (/Pattern$|^RestElement$/.test(parent.type)) {
    return parent.right !== node && isAssigned(parent);
  }
  if (parent.type === 'Property') {
    return parent.parent.type === 'ObjectPattern' && isAssigned(parent);
  }
  if (/^(AssignmentExpression|ForOfStatement|ForInStatement)$/.test(parent.type)) {
    return parent.left === node;
  }
  return parent.type === 'UpdateExpression';
}

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return groups;
}
