/** The loader preset for tables that Hevo writes. */
import type { Preset, RawLoadedTable } from '../model/index.js';
import { findColumn, readLoaderTime, selectWith, uniqueKeyCheck } from './preset-helpers.js';

const TIMES = { start: '__hevo_ingested_at', end: '__hevo_loaded_at' };

/**
 * Hevo gives each row two timestamps, and flags it when the origin deletes it. It keeps one row for each key, or in
 * history mode one for each version, of which one is active.
 */
export const hevo: Preset = {
  name: 'hevo',
  needsKey: false,
  keepsColumns: true,
  times: TIMES,
  freshness: { warnAfterSeconds: 86_400, errorAfterSeconds: 2 * 86_400 },
  checks: (key) =>
    uniqueKeyCheck(key, 'Hevo keeps one current row for each key, and the warehouse does not enforce it.', (table) => {
      return rowsWhere(table, [notFlagged(table, '__hevo__is_active', false)]) ?? `select * from ${table.from}`;
    }),
  async loaded(table) {
    return selectWith(table, {
      [TIMES.start]: await readLoaderTime(table, TIMES.start, { isUtc: false }),
      [TIMES.end]: await readLoaderTime(table, TIMES.end, { isUtc: false }),
    });
  },
  async current(table) {
    const { quote, toText } = table.dialect;
    const operation = findColumn(table, '__hevo_op_type');
    return rowsWhere(table, [
      notFlagged(table, '__hevo__marked_deleted', true),
      notFlagged(table, '__hevo__is_active', false),
      operation && `coalesce(${toText(quote(operation.name))}, '') <> 'D'`,
    ]);
  },
};

/**
 * A query of the rows that meet the conditions, or undefined if there are none to meet. A condition is undefined if the
 * table lacks its column, which depends on the Hevo pipeline.
 */
function rowsWhere({ from }: RawLoadedTable, conditions: readonly (string | undefined)[]): string | undefined {
  const given = conditions.filter((condition) => condition !== undefined);
  return given.length === 0 ? undefined : `select * from ${from} where ${given.join(' and ')}`;
}

/** SQL that is true unless the flag has this value. A row whose flag is NULL is kept, so that checks see it. */
function notFlagged(table: RawLoadedTable, name: string, value: boolean): string | undefined {
  const flag = findColumn(table, name);
  if (!flag) return undefined;
  const sql = table.dialect.quote(flag.name);
  if (flag.kind === 'boolean') return `(${sql} is null or ${value ? 'not ' : ''}${sql})`;
  if (flag.kind !== 'text' && flag.kind !== 'other') return `(${sql} is null or ${sql} ${value ? '=' : '<>'} 0)`;
  const spellings = value ? "'true', 't', '1'" : "'false', 'f', '0'";
  return `(${sql} is null or lower(${table.dialect.toText(sql)}) not in (${spellings}))`;
}
