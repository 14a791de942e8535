/** The `sql` object in the templates of check types: functions for the SQL fragments that differ between engines. */

import { DqError, suggestOrList } from '../support/index.js';
import {
  defineFunction,
  isTruthy,
  REQUIRED,
  RecordObject,
  type TemplateFunction,
  toText,
  type Value,
} from '../template/index.js';
import { addInterval } from '../time/index.js';
import type { Dialect } from '../warehouse/index.js';
import { countValuesSql } from '../warehouse/index.js';
import { qualifiedName } from './columns.js';
import { Comparisons } from './comparisons.js';
import type { Source } from './compiled.js';
import { expectationHelpers } from './expectation-helpers.js';
import { quantileSql } from './quantile.js';
import type { SourceColumns } from './source-columns.js';
import { requireTimePart } from './time-helpers.js';
import { isKnownValue, TypedConditions } from './typed-conditions.js';

export function sqlHelpers(
  dialect: Dialect,
  asOf: Date | undefined,
  columns: SourceColumns,
  source: Source,
): RecordObject {
  const typedConditions = new TypedConditions(dialect, columns);
  const comparisons = new Comparisons(dialect, columns);
  const unary = (name: string, write: (sql: string) => Value | Promise<Value>): TemplateFunction =>
    defineFunction(name, { sql: REQUIRED }, ({ sql }) => write(toText(sql)));
  const helpers = [
    ...expectationHelpers(dialect, asOf, columns, source),
    unary('quote', dialect.quote),
    unary('column', (name) => qualifiedName(name, source, dialect)),
    unary('text', dialect.text),
    defineFunction('value', { sql: REQUIRED, bounds: null }, ({ sql, bounds }) =>
      bounds === null ? comparisons.value(toText(sql)) : comparisons.boundedValue(toText(sql), nonNullSql(bounds)),
    ),
    defineFunction('bound', { bound: REQUIRED, column: REQUIRED, as_float: true }, ({ bound, column, as_float }) =>
      bound === null ? null : comparisons.bound(toText(bound), toText(column), isTruthy(as_float)),
    ),
    defineFunction(
      'is_on_float_bound',
      { bounds: REQUIRED, column: REQUIRED },
      async ({ bounds, column }) => (await comparisons.isOnFloatBound(toText(column), nonNullSql(bounds))) ?? null,
    ),
    defineFunction('has_time_bound', { bounds: REQUIRED, column: REQUIRED }, ({ bounds, column }) =>
      comparisons.hasTimeBound(toText(column), nonNullSql(bounds)),
    ),
    defineFunction(
      'step_unit',
      { step: REQUIRED, column: REQUIRED },
      async ({ step, column }) => (await comparisons.stepUnit(toText(column), toText(step))) ?? null,
    ),
    unary('to_text', async (sql) => dialect.toText(await comparisons.value(sql))),
    unary('is_broken_text', async (sql) =>
      dialect.isValidText ? `not ${dialect.isValidText(await comparisons.value(sql))}` : null,
    ),
    unary('is_nan', async (sql) => (await typedConditions.isNan(sql)) ?? null),
    unary('is_unordered', async (sql) => (await typedConditions.isUnordered(sql)) ?? null),
    defineFunction(
      'is_not_a_number',
      { measure: REQUIRED, column: REQUIRED, or_infinite: false },
      async ({ measure, column, or_infinite }) =>
        (await typedConditions.isNotANumber(toText(measure), toText(column), isTruthy(or_infinite))) ?? null,
    ),
    defineFunction(
      'has_unknown_bound',
      { bounds: REQUIRED, column: null },
      async ({ bounds, column }) =>
        (await typedConditions.hasUnknownBound(nonNullSql(bounds), nonNullSql(column)[0])) ?? null,
    ),
    defineFunction('are_literals', { values: REQUIRED }, ({ values }) => nonNullSql(values).every(isKnownValue)),
    unary('to_float', dialect.toFloat),
    unary('to_date', (sql) => dialect.functions.cast(sql, 'date')),
    unary('count_values', (sql) => countValuesSql(sql, dialect)),
    unary('to_decimal', (sql) => comparisons.decimal(sql)),
    unary('to_timestamp', dialect.toTimestamp),
    unary('is_blank', dialect.isBlank),
    unary('trim_spaces', dialect.trimSpaces ?? ((sql) => `trim(${sql})`)),
    unary('first_code', dialect.firstCode ?? ((sql) => `ascii(${sql})`)),
    unary('constant', dialect.constant),
    unary('length', dialect.functions.length),
    unary('count_up_to_two', dialect.countUpToTwo),
    defineFunction('is_in', { sql: REQUIRED, values: REQUIRED }, ({ sql, values }) =>
      comparisons.isIn(toText(sql), toValueList(values).map(toText)),
    ),
    defineFunction(
      'matches',
      { sql: REQUIRED, pattern: REQUIRED, ignore_case: false },
      async ({ sql, pattern, ignore_case }) => {
        // Some engines reject a leading `(?i)`, so it is taken off the pattern and passed as "ignore case".
        const bare = toText(pattern).replace(/^\(\?i\)/, '');
        return dialect.matches(await comparisons.value(toText(sql)), bare, isTruthy(ignore_case) || bare !== pattern);
      },
    ),
    defineFunction('outside', { sql: REQUIRED, low: REQUIRED, high: REQUIRED }, ({ sql, low, high }) =>
      typedConditions.isOutside(toText(sql), nonNullSql(low)[0], nonNullSql(high)[0]),
    ),
    defineFunction('aggregate', { name: REQUIRED, column: null }, async ({ name, column }) => {
      if (column === null) return aggregateSql(toText(name), null, dialect);
      const value = await (name === 'sum' ? comparisons.summand(toText(column)) : comparisons.value(toText(column)));
      const isNan = name === 'max' ? await typedConditions.isUnordered(value) : undefined;
      const aggregate = aggregateSql(toText(name), value, dialect);
      // Where NaN has no order, `max` may skip it.
      return isNan ? `coalesce(max(case when ${isNan} then ${value} end), ${aggregate})` : aggregate;
    }),
    defineFunction('refuse', { message: REQUIRED, hint: null }, ({ message, hint }) => {
      throw new DqError(toText(message), { code: 'invalid_argument', hint: hint === null ? undefined : toText(hint) });
    }),
    defineFunction('quantile', { sql: REQUIRED, share: REQUIRED, sorts_nan: false }, ({ sql, share, sorts_nan }) =>
      quantileSql(toText(sql), Number(toText(share)), dialect, columns, isTruthy(sorts_nan)),
    ),
    defineFunction('seconds_between', { start: REQUIRED, end: REQUIRED }, ({ start, end }) =>
      dialect.secondsBetween(toText(start), toText(end)),
    ),
    defineFunction('add_time', { part: REQUIRED, amount: REQUIRED, sql: REQUIRED }, ({ part, amount, sql }) => {
      return addInterval(dialect, requireTimePart(part), toText(amount), toText(sql));
    }),
  ];
  const fields = new Map<string, Value>();
  for (const helper of helpers) fields.set(helper.name, helper);
  return new RecordObject('sql', fields.set('now', asOf ? dialect.instant(asOf) : dialect.now));
}

/** The typical size of the values, which a few huge ones hardly move. It ignores signs, and leaves out zeros. */
export function geometricMeanSql(sql: string, dialect: Dialect): string {
  return `exp(avg(ln(nullif(abs(${dialect.toFloat(sql)}), 0))))`;
}

/** SQL for a named aggregate such as `mean`. Text that is not a single word is treated as SQL. */
function aggregateSql(name: string, column: Value, dialect: Dialect): string {
  if (name === 'row_count') return 'count(*)';
  const sql = toText(column);
  const columnAggregates = new Map([
    ['min', `min(${sql})`],
    ['max', `max(${sql})`],
    ['sum', `sum(${sql})`],
    ['mean', dialect.mean?.(sql) ?? `avg(${sql} * 1.000000)`],
    ['geometric_mean', geometricMeanSql(sql, dialect)],
    ['distinct_count', `count(distinct ${sql})`],
    ['null_share', `${dialect.toFloat(`count(*) - ${countValuesSql(sql, dialect)}`)} / nullif(count(*), 0)`],
  ]);
  const known = columnAggregates.get(name);
  if (known === undefined && !/^\w+$/.test(name)) return name;
  if (known === undefined)
    throw new DqError(`"${name}" is not a measure.`, {
      code: 'invalid_argument',
      hint: suggestOrList(name, ['row_count', ...columnAggregates.keys()]),
    });
  if (column === null)
    throw new DqError(`${name} needs a column.`, {
      code: 'invalid_argument',
      hint: 'Put the check under one, or give it "column_name".',
    });
  return known;
}

/** The SQL of one template value or a list of them, without those that are `none`. */
function nonNullSql(values: Value): string[] {
  return toValueList(values)
    .filter((value) => value !== null)
    .map(toText);
}

export function toValueList(value: Value): Value[] {
  if (Array.isArray(value)) return value;
  return value === null || value === '' ? [] : [value];
}
