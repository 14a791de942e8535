import { expect, test } from 'vitest';
import { parseMetricCondition } from '../../src/compile/anomaly/metric-condition.js';

/** `at` is 06:00 on 2 January 1970. */
const FIELDS = { value: 5, at: 1.25 };
const evaluate = (sql) => parseMetricCondition(sql, Object.keys(FIELDS))?.(FIELDS);

test.each([
  ['VALUE<10', true],
  ['value >= 5.5', false],
  ['value > -1 and not value != 5', true],
  ['value = 5 or value = 6 and value = 7', true],
  ['(value = 5 or value = 6) and value = 7', false],
  ["at between date '1970-01-02' and '1970-01-02 06:00:00'::timestamp", true],
  ["at not in ('1970-01-02', '1970-01-02T06:00')", false],
])('%s is %s', (sql, expected) => {
  expect(evaluate(sql)).toBe(expected);
});

test.each(['other < 1', 'abs(value) < 1', 'value < 1 + 1', 'value', '(value < 1', "at = 'today'", 'value < 1e3'])(
  '%s is not read',
  (sql) => {
    expect(evaluate(sql)).toBeUndefined();
  },
);
