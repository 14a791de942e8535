import { expect, test } from 'vitest';
import { hasRoundedNumbers, valueKeyOf } from '../../src/run/unit-tests/value-keys.js';

test.each([
  ['decimal', '1.0', '1.00', true],
  ['decimal', '-0.0', '0', true],
  ['decimal', '1200', '1.2e3', true],
  ['decimal', '.5', '0.50', true],
  ['decimal', '10', '1', false],
  ['decimal', '-1', '1', false],
  ['decimal', '0', '', false],
  ['decimal', '0.1', '0.1000000000000000000001', false],
  ['float', 'Infinity', '.inf', true],
  ['float', 'Infinity', '1e999', false],
  ['float', '0', '1e-999', false],
  ['date', '2025-03-02', '2025-02-30', false],
  ['timestamp', '2025-01-01 10:00:00', '2025-01-01T10:00Z', true],
  ['timestamp', '2025-01-01 08:00:00', '2025-01-01 10:00:00+02', false],
  ['timestamptz', '2025-01-01 08:00:00+00', '2025-01-01 10:00:00+02', true],
  ['timestamptz', '2025-01-01 10:00:00+00', '2025-01-01 10:00:00+02', false],
  ['binary', '\\x6162', 'ab', true],
  ['other', '{"a": 1, "b": [1.0]}', '{"b":[1],"a":1}', true],
  ['other', '{"a": 1}', '{"a": "1"}', false],
  ['other', '[1, 2]', '[2, 1]', false],
  ['other', '[9007199254740993]', '[9007199254740992]', false],
  ['other', 'null', null, false],
] as const)('in a column of %s, %s and %s are equal: %s', (kind, a, b, isEqual) => {
  expect(valueKeyOf(a, kind) === valueKeyOf(b, kind)).toBe(isEqual);
});

test.each([
  ['1.504', '$1.50', true],
  ['{1.504, 2.504}', '{1.50,2.504}', true],
  ['1000.5', '$1,000.50', false],
  ['1.50 hours', '01:30:00', false],
  ['[1.5e-7]', '[0.00000015]', false],
])('%s read as %s is rounded: %s', (written, read, isRounded) => {
  expect(hasRoundedNumbers(written, read)).toBe(isRounded);
});
