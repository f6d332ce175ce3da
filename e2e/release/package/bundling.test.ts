// The steps by which the build trims the worker and cuts it up, on programs small enough to read.
import { expect, test } from 'vitest';
import { inlineConstants } from '../../../scripts/bundle/constants.mjs';
import { dropUnusedMethods, shortenMembers } from '../../../scripts/bundle/members.mjs';
import { cutIntoParts } from '../../../scripts/bundle/parts.mjs';
import { Program } from '../../../scripts/bundle/program.mjs';

const printed = (program) => program.print(new Set(program.statements));
const evaluate = (code) => import(`data:text/javascript,${encodeURIComponent(code)}`);

/** The last line of `code` is its entry. Each other line is a module. */
function cut(code) {
  const loader = 'function loadFromPart(name, at) { return load(name, VOILE_PARTS)[at]; }\n';
  const whole = loader + code;
  const moduleOf = ({ start }) => whole.slice(start).split('\n').length;
  const order = ['first', 'second'];
  return cutIntoParts(new Program(whole), { order, entry: 1, moduleOf, build: 'b' });
}

async function run(files) {
  const [first, second] = await Promise.all(
    ['first', 'second'].map((name) => evaluate(files.get(name))),
  );
  const load = (name, table) =>
    (loaded[name] ??= { first, second }[name].default(
      table.shared,
      ...(table.needs[name] ?? []).map((needed) => load(needed, table)),
    ));
  const loaded = {};
  const worker = await evaluate(`export default (load) => { ${files.get('worker')} return main; }`);
  return worker.default(load)();
}

test('a part gets what only it needs, and shares state with the worker and with earlier parts', async () => {
  const files = cut(`const log = [];
    let count = 0; function next() { return ++count; } function peek() { return count; }
    const table = []; table.push('filled');
    class Late { note() { log.push(next()); } }
    function one() { new Late().note(); return table[0]; }
    function two(next) { return [new Late() instanceof fromPart('first', Late), peek(), next]; }
    const main = () => [next(), fromPart('first', one)(), fromPart('second', two)('own'), log];`);
  expect(await run(files)).toEqual([1, 'filled', [true, 2, 'own'], [2]]);
  expect(files.get('worker')).not.toMatch(/Late|filled/);
  expect(files.get('second')).not.toMatch(/class|filled/);
});

test('the build refuses code that is marked for a part and cannot go there', () => {
  const one = 'function one() {}\n';
  expect(() => cut(`${one}one(fromPart('first', one));`)).toThrow('also used without it');
  expect(() => cut(`${one}fromPart('third', one);`)).toThrow('unknown part');
  expect(() => cut(`${one}fromPart('first', () => one);`)).toThrow('top-level name');
});

test('constants are put where they are used, unless a local name hides them', async () => {
  const limits = { link: { time: 5, retry: { first: 1, last: Infinity } }, unused: 987 };
  const program = new Program(`const limits = ${JSON.stringify(limits)};
    const { link } = limits;
    const { time } = link;
    function hidden(link) { const { retry } = limits.link; return [link.time, retry]; }
    export default [link.retry.last, { time }, hidden({ time: 7 })];`);
  expect(inlineConstants(program, 'limits', limits)).toEqual(['retry', 'first', 'last']);
  const code = program.print(new Set(program.statements.slice(3)));
  expect((await evaluate(code)).default).toEqual([Infinity, { time: 5 }, [7, limits.link.retry]]);
});

test('methods are dropped and renamed, but never a name that data, a text or the platform has', async () => {
  const program = new Program(`class Shelf {
      onlyField = 1; alsoData = 2;
      neverCalled() { return this.alsoNever(); } alsoNever() {}
      calledHere() { const { onlyField } = this; return onlyField; }
      calledByText() { return 3; }
      toJSON() { return 4; }
    }
    const shelf = new Shelf();
    const name = 'calledByText';
    export default JSON.stringify([shelf.calledHere(), { alsoData: shelf.alsoData }, shelf[name](), shelf]);`);
  dropUnusedMethods(program, ['toJSON']);
  shortenMembers(program, ['toJSON']);
  expect(printed(program)).not.toMatch(/never|calledHere/i);
  expect((await evaluate(printed(program))).default).toBe('[1,{"alsoData":2},3,4]');
});
