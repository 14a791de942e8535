import type { Dialect } from '../warehouse/dialect.js';
import { countWhere, requireRealDates, type TimeColumn, type TimeValue, unreadableTimes } from './column.js';
import { readNumbers } from './from-numbers.js';

const DATE = '[0-9]{4}[-/](0[1-9]|1[0-2])[-/](0[1-9]|[12][0-9]|3[01])';
const TIME = '[T ]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]+)?)?';
const OFFSET = ' ?(Z|UTC|GMT|[-+][01][0-9](:?[0-5][0-9])?)';
const ISO = `${DATE}(${TIME}(${OFFSET})?)?`;
const NUMBER = '[0-9]{1,20}([.][0-9]+)?';

/**
 * Reads ISO 8601 text, or text that is all numbers. Blank text is NULL. Anything else is refused, since each engine
 * would read it in its own way: `03/04/2025` by a setting, `now` as the present, and junk as NULL.
 */
export async function readText(column: TimeColumn): Promise<TimeValue> {
  const { dialect } = column;
  const text = `nullif(trim(${dialect.toText(column.sql)}), '')`;
  const matches = (pattern: string): string => dialect.matches(text, pattern, false);
  const [total = 0, iso = 0, withOffset = 0, numbers = 0] = await column.measure([
    `count(${text})`,
    ...[ISO, `${DATE}${TIME}${OFFSET}`, NUMBER].map((pattern) => countWhere(matches(pattern))),
  ]);
  if (total > 0 && numbers === total) {
    const sql = `cast(case when ${matches(NUMBER)} then ${text} end as decimal(30, 6))`;
    return readNumbers({ ...column, sql });
  }
  if (iso < total) throw unreadableTimes(column, total - iso, total, 'not written like 2024-01-31T09:05:00Z');

  // A shared scan also meets rows that this check's filter leaves out, and those must not raise an error.
  const clock = `case when ${matches(ISO)} then ${clockOf(text, dialect)} end`;
  const isZoned = withOffset > 0 || column.isUtc === true;
  const offset = offsetOf(text, column.isUtc ? '+00:00' : '', dialect);
  const sql = isZoned ? dialect.functions.time.fromText(clock, offset) : dialect.toTimestamp(clock);
  return requireRealDates(column, text, { sql, isZoned });
}

/** The date and time as `2024-01-31 09:05:00`, with at most six digits of a fraction. */
function clockOf(text: string, { functions }: Dialect): string {
  const date = `replace(substr(${text}, 1, 10), '/', '-')`;
  const time = `regexp_replace(substr(${text}, 12, 15), '[^0-9:.].*', '')`;
  const missing = `substr('00:00:00', ${functions.length(time)} + 1)`;
  return functions.concat([date, "' '", time, missing]);
}

/** The offset as `+01:00`. */
function offsetOf(text: string, whenAbsent: string, { functions }: Dialect): string {
  const written = `regexp_replace(substr(${text}, 12), '^[0-9:. ]+', '')`;
  const digits = functions.concat([`replace(${written}, ':', '')`, "'00'"]);
  const offset = functions.concat([`substr(${written}, 1, 3)`, "':'", `substr(${digits}, 4, 2)`]);
  return `case when ${written} = '' then '${whenAbsent}' when ${written} in ('Z', 'UTC', 'GMT') then '+00:00' else ${offset} end`;
}
