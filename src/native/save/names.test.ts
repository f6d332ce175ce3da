import fc from 'fast-check';
import { expect, test } from 'vitest';
import { legalName } from './names.js';

test.each([
  ['a:b?.txt', 'linux', 'a:b?.txt'],
  ['..\\..\\evil', 'linux', '..\\..\\evil'],
  ['../evil', 'linux', '.._evil'],
  ['..', 'linux', '_..'],
  ['a:b?.txt', 'win32', 'a_b_.txt'],
  ['..\\..\\evil', 'win32', '.._.._evil'],
  ['NUL.txt', 'win32', '_NUL.txt'],
  ['end. ', 'win32', 'end._'],
  [`${'é'.repeat(200)}.jpg`, 'linux', `${'é'.repeat(125)}.jpg`],
])('%j is saved on %s as %j', (name, system, saved) => {
  expect(legalName(name, 1, system)).toBe(saved);
});

test('a second copy keeps its extension', () => {
  expect(legalName('photo.jpg', 2)).toBe('photo (2).jpg');
});

test('every name becomes one that fits, and is no path', () => {
  const unit = fc.constantFrom('.', '/', '\\', ' ', '\0', 'a', '🌊', ':');
  const property = fc.property(fc.string({ unit, maxLength: 300, size: 'max' }), (name) => {
    const saved = legalName(name, 1, 'win32');
    expect(Buffer.byteLength(saved)).toBeLessThanOrEqual(255);
    expect(saved).toMatch(/^[^/\\:\0]*[^/\\:\0. ]$/);
  });
  fc.assert(property, { seed: 1 });
});
