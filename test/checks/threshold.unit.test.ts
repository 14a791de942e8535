import { describe, expect, it } from 'vitest';
import { parseThreshold } from '../../src/check-types/threshold.js';

describe('a threshold', () => {
  it.each([
    ['!=0', [1, 2, 3]],
    ['<> 1', [0, 2, 3]],
    ['= 2', [2]],
    ['>1', [2, 3]],
    ['>= 1.5', [2, 3]],
    ['< 1', [0]],
    ['<= 1', [0, 1]],
    ['BETWEEN 1 AND 2', [1, 2]],
    ['not between 1 and 2', [0, 3]],
  ])('%s holds for %j', (text, counts) => {
    expect([0, 1, 2, 3].filter((count) => parseThreshold(text).holds(count))).toEqual(counts);
  });

  it('compares a share without rounding', () => {
    expect(parseThreshold('> 7%').holds(7, 100)).toBe(false);
    expect(parseThreshold('> .0001%').holds(1, 999_999)).toBe(true);
    expect(parseThreshold('> 50%').holds(1, 0)).toBe(true);
  });

  it.each(['10', 'lots', '', '>', '> 5%%', 'between 1 and 5%', '=> 3'])('refuses "%s"', (text) => {
    expect(() => parseThreshold(text)).toThrow('is not a threshold');
  });
});
