import { expect, it } from 'vitest';
import { formatBytes, parseBytes } from '../../src/support/bytes.js';

it('reads decimal and binary sizes, and nothing else', () => {
  expect(['0', '500', '1e3', '1.5 kB', '50GB', '2GiB'].map(parseBytes)).toEqual([0, 500, 1000, 1500, 5e10, 2 ** 31]);
  expect(['', '-1', 'GB', '5 apples', '1e999'].map(parseBytes)).toEqual(Array(5).fill(undefined));
});

it('writes sizes in powers of 1,024', () => {
  expect([0, 1023, 1536, 2 ** 40].map(formatBytes)).toEqual(['0 B', '1023 B', '1.5 KiB', '1 TiB']);
});
