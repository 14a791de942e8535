import { timePartOf } from '../check-types/arguments.js';
import { DqError } from '../support/errors.js';
import { defineFunction, isTruthy, REQUIRED, RecordObject, toText, type Value } from '../template/index.js';
import {
  addInterval,
  epochAfter,
  isCalendarStep,
  measureOnce,
  readTime,
  splitInterval,
  type TimeValue,
} from '../time/index.js';
import type { Dialect, TimePart } from '../warehouse/dialect.js';
import { WarehouseError } from '../warehouse/errors.js';
import type { Warehouse } from '../warehouse/warehouse.js';
import { columnName } from './columns.js';
import type { Source } from './compiled.js';
import { isDateLiteral } from './literals.js';
import type { CompileContext } from './renderer.js';
import type { KnownColumn } from './source.js';
import type { SourceColumns } from './source-columns.js';
import { select } from './sql.js';

/** The `times` object of a check type's templates. An epoch is SQL for microseconds since 1970. */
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
  const read = (column: Value): Promise<TimeValue> => readColumn(toText(column), source, columns, dialect, context);
  const helpers = [
    defineFunction('read', { column: REQUIRED }, async ({ column }) => (await read(column)).sql),
    defineFunction('is_zoned', { column: REQUIRED }, async ({ column }) => (await read(column)).isZoned),
    defineFunction('has_date', { typed: REQUIRED }, ({ typed }) =>
      (typed instanceof Map ? [...typed.values()] : []).some((text) => typeof text === 'string' && isDateLiteral(text)),
    ),
    defineFunction('epoch', { sql: REQUIRED }, ({ sql }) => time.toEpoch(toText(sql))),
    defineFunction('timestamp', { epoch: REQUIRED }, ({ epoch }) => dialect.toTimestamp(time.fromEpoch(toText(epoch)))),
    defineFunction('epoch_ago', { part: REQUIRED, amount: REQUIRED }, ({ part, amount }) => {
      const back = typeof amount === 'string' ? `-(${amount})` : String(-Number(toText(amount)));
      return epochAfter(dialect, splitInterval(requirePart(part), back), now);
    }),
    defineFunction(
      'is_step',
      { start: REQUIRED, end: REQUIRED, part: REQUIRED, amount: REQUIRED, zoned: false },
      ({ start, end, part, amount, zoned }) => {
        const [from, to] = [toText(start), toText(end)];
        const steps = splitInterval(requirePart(part), toText(amount));
        if (isTruthy(zoned) && !steps.every(isCalendarStep)) {
          const moment = { timestamp: dialect.toTimestamp(from), epoch: time.toEpoch(from) };
          return `${time.toEpoch(to)} = ${epochAfter(dialect, steps, moment)}`;
        }
        const next = addInterval(dialect, requirePart(part), toText(amount), from);
        return `${dialect.toTimestamp(to)} = ${dialect.toTimestamp(next)}`;
      },
    ),
  ];
  return new RecordObject('times', {
    ...Object.fromEntries(helpers.map((helper) => [helper.name, helper])),
    epoch_now: now.epoch,
  });
}

function requirePart(value: Value): TimePart {
  const part = timePartOf(toText(value));
  if (!part) throw new DqError(`"${toText(value)}" is not a part of time.`);
  return part;
}

async function readColumn(
  sql: string,
  source: Source,
  columns: SourceColumns,
  dialect: Dialect,
  context: CompileContext,
): Promise<TimeValue> {
  const asItStands = { sql, isZoned: false };
  if (context.offline) return asItStands;
  const warehouse = context.runtime.warehouse(source.table.warehouse);
  const listed = await columns.describe(sql);
  // A result names the type behind a domain, which the catalog may not.
  const column = listed && listed.kind !== 'other' ? listed : await describeResult(sql, source, warehouse);
  if (!column) return asItStands;
  return readTime({
    ...column,
    sql,
    dialect,
    label: `${columnName(sql, dialect) ?? sql} in ${source.table.label}`,
    measure: measureOnce(warehouse, source.from, source.where),
  });
}

/** Undefined if the column or the table is not there. The check's own query then fails, and is diagnosed. */
async function describeResult(sql: string, { from }: Source, warehouse: Warehouse): Promise<KnownColumn | undefined> {
  try {
    return (await warehouse.query(select({ columns: [sql], from, limit: 0 }))).columns[0];
  } catch (error) {
    const isMistake = error instanceof WarehouseError && !error.transient && ['sql', 'missing'].includes(error.kind);
    if (isMistake) return undefined;
    throw error;
  }
}
