import { describe, expect, test } from 'vitest';
import { findWeakenings } from '../../src/gate/weakening.js';

const none = undefined;
const edits = (type, before, now) =>
  findWeakenings(type, { arguments: {}, settings: {}, ...before }, { arguments: {}, settings: {}, ...now });
const only = (name, value) => (value === none ? {} : { [name]: value });
const argument = (type, name, before, now) =>
  edits(type, { arguments: only(name, before) }, { arguments: only(name, now) });
const setting = (name, before, now) => edits('unique', { settings: only(name, before) }, { settings: only(name, now) });

describe('an argument', () => {
  test.each([
    ['accepted_range', 'min_value', '9', '10'],
    ['accepted_range', 'min_value', none, '-1'],
    ['accepted_range', 'min_value', '2024-01-31', '2024-02-01'],
    ['accepted_range', 'min_value', "'2024-01-31'", "'2024-02-01'"],
    ['accepted_range', 'max_value', '10', '9'],
    ['accepted_range', 'max_value', none, '9'],
    ['accepted_range', 'inclusive', none, 'false'],
    ['not_null_proportion', 'at_least', '0.5', '0.6'],
    ['not_null_proportion', 'at_most', none, '0.9'],
    ['freshness', 'warn_after_seconds', '60', '59'],
    ['freshness', 'error_after_seconds', '60', '59'],
    ['anomaly', 'sensitivity', none, '3'],
    ['anomaly', 'tolerance', '1', none],
    ['anomaly', 'min_history', '8', none],
    ['anomaly', 'direction', 'up', none],
    ['recency', 'interval', '2', '1'],
    ['lag', 'interval', '2', '1'],
    ['expect_row_values_to_have_recent_data', 'interval', '2', '1'],
    ['lag', 'percentile', '90', '99'],
    ['accepted_values', 'values', ['a', 'b'], ['b']],
    ['not_accepted_values', 'values', ['a'], ['b', 'a']],
    ['unique_combination_of_columns', 'combination_of_columns', ['a', 'b'], ['a']],
    ['equality', 'exclude_columns', ['a'], none],
    ['equality', 'compare_columns', ['a'], ['a', 'b']],
    ['equality', 'compare_columns', ['a'], none],
    ['equality', 'precision', '2', '3'],
    ['equality', 'precision', '2', none],
    ['columns_match', 'columns', { a: null }, { a: 'int' }],
    ['columns_match', 'columns', ['a'], ['a', 'b']],
    ['columns_match', 'allow_extra', 'true', 'false'],
    ['relationships_where', 'from_condition', 'a > 1', none],
    ['relationships_where', 'to_condition', none, 'a > 1'],
    ['matches_regex', 'ignore_case', 'true', none],
    ['mutually_exclusive_ranges', 'zero_length_range_allowed', 'true', none],
    ['not_empty_string', 'trim_whitespace', 'false', none],
  ])('of %s, %s, is looser as %j than as %j', (type, name, loose, strict) => {
    expect(argument(type, name, loose, strict)).toEqual([]);
    expect(argument(type, name, strict, loose)).toEqual([expect.stringMatching(`^${name} `)]);
  });

  test.each([
    ['accepted_range', 'min_value', '1', '1.0'],
    ['accepted_range', 'max_value', '1', '1.0'],
    ['accepted_range', 'max_value', '2024-01-01', "'2024-01-01'"],
    ['equality', 'precision', '2', '2.0'],
    ['anomaly', 'measure', none, 'row_count'],
    ['accepted_values', 'values', ['a', 'b'], ['b', 'a']],
    ['custom', 'list', ['a'], ['a']],
  ])('of %s, %s, is as strict as %j as it is as %j', (type, name, one, other) => {
    expect([...argument(type, name, one, other), ...argument(type, name, other, one)]).toEqual([]);
  });

  test.each([
    ['accepted_range', 'min_value', '1', 'price'],
    ['accepted_range', 'min_value', '1', '2024-01-01'],
    ['accepted_range', 'min_value', '', '1'],
    ['accepted_range', 'min_value', ['1'], '2'],
    ['accepted_range', 'min_value', 'x 2024-01-01', '2024-01-02'],
    ['accepted_range', 'min_value', '2024-01-01 10:00', '2024-01-02'],
    ['anomaly', 'direction', 'up', 'down'],
    ['sequential_values', 'interval', '1', '2'],
    ['expect_table_column_count_to_be_between', 'max_value', '5', '0'],
    ['equality', 'compare_columns', ['a'], ['b']],
    ['accepted_values', 'values', ['a', 'b'], ['a', 'c']],
    ['relationships_where', 'from_condition', 'a', 'b'],
    ['relationships_where', 'to_condition', 'a', 'b'],
    ['custom', 'min_value', '1', '2'],
  ])('of %s, %s, may be weaker either way between %j and %j', (type, name, one, other) => {
    expect(argument(type, name, one, other)).toHaveLength(1);
    expect(argument(type, name, other, one)).toHaveLength(1);
  });

  test.each([
    [none, ['a', 'b'], 'was added: a, b'],
    ['1', none, 'was dropped: 1'],
    ['1', '2', 'went from 1 to 2'],
    ['a', ['a', 'b'], 'went from a to a, b'],
    [['a', 'b'], 'a', 'went from a, b to a'],
    [['a'], ['a', 'b'], 'gained b'],
    [['a', 'b'], ['a'], 'lost b'],
    [['a', 'b'], ['a', 'c', null, ['d']], 'gained c, null, ["d"] and lost b'],
    [['a', 'b'], ['b', 'a'], 'changed order'],
    [{ id: 'int', note: null }, { id: 'text' }, 'gained id: text and lost id: int, note'],
    [none, 'x'.repeat(80), `was added: ${'x'.repeat(80)}`],
    [none, 'x'.repeat(81), `was added: ${'x'.repeat(80)}…`],
  ])('that goes from %j to %j is described', (before, now, text) => {
    expect(argument('custom', 'it', before, now)).toEqual([`it ${text}`]);
  });
});

describe('a setting', () => {
  test.each([
    ['severity', 'warn', none, 'went from error to warn'],
    ['where', 'a > 1', none, 'was added: a > 1'],
    ['file.skip_footer', '1', none, 'was added: 1'],
    ['limit', '5', none, 'was added: 5'],
    ['limit', '5', '10', 'went from 10 to 5'],
    ['strict', none, 'true', 'was dropped: true'],
    ['error_if', '> 1', none, 'went from != 0 to > 1'],
    ['warn_if', '> 1%', none, 'went from != 0 to > 1%'],
    ['error_if', '>10', '>9', 'went from >9 to >10'],
    ['error_if', '> 3', '>= 3', 'went from >= 3 to > 3'],
    ['error_if', '> 3 %', '>= 3%', 'went from >= 3% to > 3 %'],
    ['error_if', '>= 3%', '> 2.5%', 'went from > 2.5% to >= 3%'],
    ['error_if', '> 5', '> 0%', 'went from > 0% to > 5'],
  ])('%s is looser as %j than as %j', (name, loose, strict, text) => {
    expect(setting(name, loose, strict)).toEqual([]);
    expect(setting(name, strict, loose)).toEqual([`${name} ${text}`]);
  });

  test.each([
    ['error_if', '> 2', '>= 3', 0],
    ['error_if', none, '>= 1', 0],
    ['error_if', none, '> 0', 0],
    ['limit', '5', '5.0', 0],
    ['where', 'a', 'a', 0],
    ['where', 'a', 'b', 1],
    ['fail_calc', 'sum(a)', none, 1],
    ['error_if', '> 2', '> 1%', 1],
    ['error_if', '>= 0%', '> 2', 1],
    ['error_if', '< 2', none, 1],
    ['error_if', '<> 2', '> 3', 1],
    ['error_if', '> 2 + 5', '> 3', 1],
  ])('%s between %j and %j gives %d reasons either way', (name, one, other, count) => {
    expect([setting(name, one, other).length, setting(name, other, one).length]).toEqual([count, count]);
  });

  test('that is dropped is described by its default', () => {
    expect(setting('error_if', '< 2', none)).toEqual(['error_if went from < 2 to != 0']);
  });

  test('that stops failing on a negative or fractional fail_calc is weaker', () => {
    const settings = { fail_calc: 'sum(amount)' };
    expect(edits('unique', { settings }, { settings: { ...settings, error_if: '> 0' } })).toEqual([
      'error_if went from != 0 to > 0',
    ]);
    expect(edits('unique', { settings: { ...settings, error_if: '> 5' } }, { settings })).toEqual([]);
    const [before, now] = ['> 2', '>= 3'].map((error_if) => ({ settings: { ...settings, error_if } }));
    expect(edits('unique', before, now)).toEqual(['error_if went from > 2 to >= 3']);
  });
});

const filtered = { settings: { where: 'a' } };
test.each([
  [{ variables: { v: '1' } }, { variables: { v: '1' } }, []],
  [{ variables: { v: '1' } }, { variables: { v: '2' } }, ['v has changed']],
  [{ variables: { v: '1' } }, {}, ['v has changed']],
  [{}, { variables: { v: '1' } }, ['v is now set']],
  [{ variables: { v: '1' } }, { ...filtered, variables: { v: '2' } }, ['where was added: a', 'v has changed']],
  [{ variables: { v: '1' } }, { ...filtered, variables: { w: '1' } }, ['where was added: a']],
  [{ code: 'a' }, { code: 'b' }, ['its SQL was edited']],
  [{}, { waived_until: '2025-01-02' }, ['it is now waived until 2025-01-02']],
  [{ waived_until: '2025-01-01' }, { waived_until: '2025-01-02' }, ['its waiver now lasts until 2025-01-02']],
  [{ waived_until: '2025-01-02' }, { waived_until: '2025-01-02' }, []],
  [{ waived_until: '2025-01-02' }, { waived_until: '2025-01-01' }, []],
  [{ waived_until: '2025-01-02' }, {}, []],
])('a definition that goes from %j to %j', (before, now, reasons) => {
  expect(edits('unique', before, now)).toEqual(reasons);
});
