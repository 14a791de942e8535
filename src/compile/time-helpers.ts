/**
 * The `times` object in the templates of check types: functions that read a column as a time and do arithmetic on it.
 * An "epoch" here is SQL for microseconds since 1970.
 */

import { timePartOf } from '../check-types/index.js';
import { DqError, suggestOrList } from '../support/index.js';
import { defineFunction, isTruthy, REQUIRED, RecordObject, toText, type Value } from '../template/index.js';
import {
  addInterval,
  createCachedMeasure,
  epochAfter,
  isCalendarStep,
  readTime,
  splitInterval,
  type TimeValue,
} from '../time/index.js';
import { type Dialect, TIME_PARTS, type TimePart } from '../warehouse/index.js';
import { columnName } from './columns.js';
import type { Source } from './compiled.js';
import type { CompileContext } from './context.js';
import { isDateLiteral } from './literals.js';
import type { SourceColumns } from './source-columns.js';

export function timeHelpers(
  source: Source,
  columns: SourceColumns,
  dialect: Dialect,
  context: CompileContext,
): RecordObject {
  const { time } = dialect.functions;
  const { asOf } = context;
  const now = {
    timestamp: asOf ? dialect.instant(asOf) : dialect.now,
    epoch: asOf ? String(asOf.getTime() * 1000) : time.epochNow,
  };
  const read = (column: Value): Promise<TimeValue> => readTimeColumn(toText(column), source, columns, dialect, context);
  const helpers = [
    defineFunction('read', { column: REQUIRED }, async ({ column }) => (await read(column)).sql),
    defineFunction('is_zoned', { column: REQUIRED }, async ({ column }) => (await read(column)).isZoned),
    defineFunction('has_date', { typed: REQUIRED }, ({ typed }) =>
      (typed instanceof Map ? [...typed.values()] : []).some((text) => typeof text === 'string' && isDateLiteral(text)),
    ),
    defineFunction('comparable', { sql: REQUIRED, is_time: true }, ({ sql, is_time }) =>
      sql !== null && isTruthy(is_time) && dialect.comparableTime ? dialect.comparableTime(toText(sql)) : sql,
    ),
    defineFunction('epoch', { sql: REQUIRED }, ({ sql }) => time.toEpoch(toText(sql))),
    defineFunction('timestamp', { epoch: REQUIRED }, ({ epoch }) => dialect.toTimestamp(time.fromEpoch(toText(epoch)))),
    defineFunction('epoch_ago', { part: REQUIRED, amount: REQUIRED }, ({ part, amount }) => {
      const back = typeof amount === 'string' ? `-(${amount})` : String(-Number(toText(amount)));
      return epochAfter(dialect, splitInterval(requireTimePart(part), back), now);
    }),
    defineFunction(
      'is_step',
      { start: REQUIRED, end: REQUIRED, part: REQUIRED, amount: REQUIRED, zoned: false },
      ({ start, end, part, amount, zoned }) => {
        const from = toText(start);
        const to = toText(end);
        const steps = splitInterval(requireTimePart(part), toText(amount));
        // A fixed length of time is added to the epoch, so that a clock change between the two times does not count.
        if (isTruthy(zoned) && !steps.every(isCalendarStep)) {
          const origin = { timestamp: dialect.toTimestamp(from), epoch: time.toEpoch(from) };
          return `${time.toEpoch(to)} = ${epochAfter(dialect, steps, origin)}`;
        }
        const next = addInterval(dialect, requireTimePart(part), toText(amount), from);
        return `${dialect.toTimestamp(to)} = ${dialect.toTimestamp(next)}`;
      },
    ),
  ];
  return new RecordObject('times', {
    ...Object.fromEntries(helpers.map((helper) => [helper.name, helper])),
    epoch_now: now.epoch,
  });
}

export function requireTimePart(value: Value): TimePart {
  const part = timePartOf(toText(value));
  if (!part)
    throw new DqError(`"${toText(value)}" is not a part of time.`, {
      code: 'invalid_argument',
      hint: suggestOrList(toText(value), TIME_PARTS),
    });
  return part;
}

/**
 * SQL for a column as a time, converted if its type needs that. If the type is unknown, the column is left as it is.
 */
export async function readTimeColumn(
  sql: string,
  source: Source,
  columns: SourceColumns,
  dialect: Dialect,
  context: CompileContext,
): Promise<TimeValue> {
  const unconverted = { sql, isZoned: false };
  if (context.offline) return unconverted;
  // For freshness from metadata, the table is dq's own query of one zoned timestamp, so there is no type to look up.
  if (source.table.lastModified) return { sql, isZoned: true };
  const warehouse = context.runtime.warehouse(source.table.warehouse);
  const listed = await columns.describe(sql);
  // A query result gives the base type of a domain, which the catalog may not.
  const column = listed && listed.kind !== 'other' ? listed : (await columns.resultOf(sql))[0];
  if (!column) return unconverted;
  return readTime({
    ...column,
    sql,
    dialect,
    label: `${columnName(sql, dialect) ?? sql} in ${source.table.label}`,
    measure: createCachedMeasure(warehouse, source.from, source.where),
  });
}
