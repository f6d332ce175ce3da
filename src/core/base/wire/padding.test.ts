import { expect, test } from 'vitest';
import { encodePadded, sizeClassOf } from './padding.js';

test('a pad reaches every length, also where the head of a string grows', () => {
  for (const missing of [...Array(600).keys(), 4095, 65_535]) {
    let wanted = 0;
    const padded = encodePadded(
      (pad) => ({ pad }),
      (shortest) => (wanted = shortest + missing),
    );
    expect(padded.length).toBe(wanted);
  }
});

test('sizes double up to 4 KiB, and then rise by that', () => {
  const sizes = [0, 256, 257, 1025, 4096, 4097, 8193, 32_969];
  expect(sizes.map(sizeClassOf)).toEqual([256, 256, 512, 2048, 4096, 8192, 12_288, 36_864]);
});
