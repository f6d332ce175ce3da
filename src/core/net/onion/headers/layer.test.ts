import { expect, test } from 'vitest';
import { unitRuntime } from '../../../../../e2e/support/simulated/runtime.js';
import { makeLayer } from './layer.js';

const runtime = unitRuntime('layers');
const secret = runtime.random(32);
const layer = (tail?) => makeLayer(runtime.primitives, secret, tail);
const cell = () => new Uint8Array(64).fill(7);
const plain = (bytes) => [...bytes];

test('the end that knows the secret undoes what a hop did, cell after cell', () => {
  const [hop, end] = [layer(), layer()];
  for (let count = 0; count < 3; count++) {
    expect(plain(end.forward(hop.forward(cell())))).toEqual(plain(cell()));
  }
});

test('no key stream serves two cells, two directions or two circuits of one route', () => {
  const [one, other] = [layer(), layer(runtime.random(16))];
  const cells = [
    one.forward(cell()),
    one.forward(cell()),
    one.backward(cell()),
    other.forward(cell()),
  ];
  expect(new Set([cell(), ...cells].map((each) => each.join())).size).toBe(5);
});
