import { expect, test } from 'vitest';
import { displayWidth, truncateToWidth } from '../../src/support/display-width.js';

const FAMILY = '👩\u200d👩\u200d👧';

test('text is measured in terminal cells', () => {
  expect(['abc', '東京', 'e\u0301', FAMILY].map(displayWidth)).toEqual([3, 4, 1, 2]);
});

test('truncated text fits, and keeps each character whole', () => {
  expect(truncateToWidth('abcd', 4)).toBe('abcd');
  expect(truncateToWidth('abcde', 4)).toBe('abc…');
  expect(truncateToWidth('東京都', 4)).toBe('東…');
  expect(truncateToWidth(FAMILY.repeat(3), 5)).toBe(`${FAMILY}${FAMILY}…`);
});
