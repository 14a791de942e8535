/**
 * Converts a text column to times, after one query has checked that every value is ISO 8601 or that every value is a
 * number.
 */

import type { Dialect } from '../warehouse/index.js';
import { countMatching, invalidTimesError, requireRealDates, type TimeColumn, type TimeValue } from './column.js';
import { readTimeFromNumbers } from './from-numbers.js';

const DATE = '[0-9]{4}[-/](0[1-9]|1[0-2])[-/](0[1-9]|[12][0-9]|3[01])';
const TIME = '[T ]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]+)?)?';
const OFFSET = ' ?(Z|UTC|GMT|[-+][01][0-9](:?[0-5][0-9])?)';
const ISO = `${DATE}(${TIME}(${OFFSET})?)?`;
const NUMBER = '[0-9]{1,20}([.][0-9]+)?';

/**
 * Blank text is NULL. Any other format is an error, since engines disagree on it: `03/04/2025` depends on a setting,
 * `now` may mean the present, and invalid text may become NULL.
 */
export async function readTimeFromText(column: TimeColumn): Promise<TimeValue> {
  const { dialect } = column;
  const text = `nullif(trim(${dialect.toText(column.sql)}), '')`;
  const matches = (pattern: string): string => dialect.matches(text, pattern, false);
  const [total = 0, iso = 0, withOffset = 0, numbers = 0] = await column.measure([
    `count(${text})`,
    ...[ISO, `${DATE}${TIME}${OFFSET}`, NUMBER].map((pattern) => countMatching(matches(pattern))),
  ]);
  if (total > 0 && numbers === total) {
    const sql = dialect.functions.cast(`case when ${matches(NUMBER)} then ${text} end`, 'decimal(30, 6)');
    return readTimeFromNumbers({ ...column, sql });
  }
  if (iso < total) throw invalidTimesError(column, total - iso, total, 'not written like 2024-01-31T09:05:00Z');

  // A shared scan also evaluates this on rows that the check's filter excludes, and those must not raise an error.
  const localTime = `case when ${matches(ISO)} then ${localTimeSql(text, dialect)} end`;
  const isZoned = withOffset > 0 || column.isUtc === true;
  const offset = offsetSql(text, column.isUtc ? '+00:00' : '', dialect);
  const sql = isZoned ? dialect.functions.time.fromText(localTime, offset) : dialect.toTimestamp(localTime);
  return requireRealDates(column, text, { sql, isZoned });
}

/** SQL for the date and time as `2024-01-31 09:05:00`, with at most six digits of a fraction. */
function localTimeSql(text: string, { functions }: Dialect): string {
  const date = `replace(substr(${text}, 1, 10), '/', '-')`;
  const time = `regexp_replace(substr(${text}, 12, 15), '[^0-9:.].*', '')`;
  const padding = `substr('00:00:00', ${functions.length(time)} + 1)`;
  return functions.concat([date, "' '", time, padding]);
}

/** SQL for the UTC offset as `+01:00`, or `whenAbsent` if the text has none. */
function offsetSql(text: string, whenAbsent: string, { functions }: Dialect): string {
  const offsetText = `regexp_replace(substr(${text}, 12), '^[0-9:. ]+', '')`;
  const digits = functions.concat([`replace(${offsetText}, ':', '')`, "'00'"]);
  const offset = functions.concat([`substr(${offsetText}, 1, 3)`, "':'", `substr(${digits}, 4, 2)`]);
  return `case when ${offsetText} = '' then '${whenAbsent}' when ${offsetText} in ('Z', 'UTC', 'GMT') then '+00:00' else ${offset} end`;
}
