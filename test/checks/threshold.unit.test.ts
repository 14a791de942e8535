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

describe('a threshold, in detail', () => {
  it.each([
    ['==1', [1]],
    ['  > -1 ', [0, 1, 2, 3]],
    ['between  -10.25and  .75', [0]],
    ['NOT  BETWEEN 0. AND 2', [3]],
  ])('%s holds for %j', (text, counts) => {
    const threshold = parseThreshold(text);
    expect(threshold).toMatchObject({ kind: 'count', text: text.trim() });
    expect([0, 1, 2, 3].filter((count) => threshold.holds(count))).toEqual(counts);
  });

  it.each([
    ['>= 25 %', 8, [2, 3]],
    ['= 12.50%', 8, [1]],
    ['between 12.5% and 25%', 8, [1, 2]],
    ['= 100%', 0, [1, 2, 3]],
    ['= 0%', 0, [0]],
  ])('%s of %d rows holds for %j', (text, rows, counts) => {
    const threshold = parseThreshold(text);
    expect(threshold.kind).toBe('share');
    expect([0, 1, 2, 3].filter((count) => threshold.holds(count, rows))).toEqual(counts);
  });

  it.each([
    '> (select 1)',
    '>=a',
    "=  '1'",
    '<> +1',
    '!= -a',
    '<= 1 + 1',
    'IN (1, 2)',
    'not  in (1)',
    'between 1 and 2 + 1',
    'is null',
    '% 2 = 1',
    '*(2)\n> 1',
    '/  10 > 1',
    '> 5 % 2',
  ])('leaves %j to the warehouse', (text) => {
    expect(parseThreshold(text)).toEqual({ kind: 'sql', text });
  });

  const general = 'Write it as "> 10", "> 0.5%" or "between 1 and 5".';
  it.each([
    ['10', 'Did you mean "> 10"?'],
    ['0.5 %', 'Did you mean "> 0.5 %"?'],
    ...[
      'a 10',
      '10 a',
      'inside',
      'isnull',
      '+ 1',
      '+ a > 1',
      'x > 1',
      '> a%',
      'between 1%  and 5',
      'between 1%and 5',
      'x between 1 and 2',
    ].map((text) => [text, general]),
  ])('refuses %j with a hint', (text, hint) => {
    const location = { file: 'a.yml', line: 1 };
    expect(() => parseThreshold(text, location)).toThrow(
      expect.objectContaining({ message: `"${text}" is not a threshold.`, code: 'invalid_setting', hint, location }),
    );
  });
});
