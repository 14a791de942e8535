/**
 * Converts a numeric column to times. The numbers may be Unix timestamps (seconds to nanoseconds) or dates written as
 * digits (20240131). One query over the data finds out which.
 */

import { DqError } from '../support/index.js';
import { countMatching, invalidTimesError, requireRealDates, type TimeColumn, type TimeValue } from './column.js';

/** One way to encode a time as a number. */
interface NumberEncoding {
  readonly name: string;
  /** The range that recent times fall in. These ranges do not overlap, so they identify the encoding. */
  readonly recent: readonly [low: number, high: number];
  /** The range that can be converted at all. */
  readonly valid: readonly [low: number, high: number];
  convert(sql: string, column: TimeColumn): TimeValue;
}

const DAY_SECONDS = 86_400;
const YEAR_1000 = Date.UTC(1000, 0) / 1000;
const YEAR_2000 = Date.UTC(2000, 0) / 1000;
const YEAR_10000 = Date.UTC(10_000, 0) / 1000;

/** Picks the encoding in which some value is a recent time. Throws if there is none, or more than one. */
export async function readTimeFromNumbers(column: TimeColumn): Promise<TimeValue> {
  const { sql, label } = column;
  if (column.isEpoch) return epochSql(column);
  const encodings = listEncodings(Date.now() / 1000 + DAY_SECONDS);
  const literal = (number: number): string =>
    column.dialect.typedLiteral?.(String(BigInt(number)), column.kind) ?? String(BigInt(number));
  const within = ([low, high]: NumberEncoding['valid']): string =>
    `${sql} >= ${literal(low)} and ${sql} < ${literal(high)}`;
  const [total = 0, ...counts] = await column.measure([
    `count(${sql})`,
    ...encodings.map(({ recent }) => countMatching(within(recent))),
    ...encodings.map(({ valid }) => countMatching(within(valid))),
  ]);
  if (total === 0) return epochSql(column);

  const found = encodings.filter((_, at) => counts[at] !== 0);
  const [encoding] = found;
  if (!encoding || found.length > 1) {
    const cause = encoding ? `mixes ${found.map(({ name }) => name).join(' and ')}` : 'holds numbers of no clear unit';
    throw new DqError(`${label} cannot be read as times: it ${cause}.`, {
      code: 'cannot_judge',
      hint: 'In place of the column, give SQL that converts it to a timestamp.',
    });
  }
  const valid = counts[encodings.length + encodings.indexOf(encoding)] ?? 0;
  if (valid < total) throw invalidTimesError(column, total - valid, total, `out of range for ${encoding.name}`);
  // A shared scan also evaluates this on rows that the check's filter excludes, and those must not raise an error.
  const time = encoding.convert(`case when ${within(encoding.valid)} then ${sql} end`, column);
  // Any Unix timestamp in range is a real time, but digits such as 20240231 may not be.
  return time.isZoned ? time : requireRealDates(column, sql, time);
}

/** Every encoding. `latestSeconds` is the latest Unix time that still counts as recent. */
function listEncodings(latestSeconds: number): NumberEncoding[] {
  const epoch = (unit: string, perSecond: number): NumberEncoding => ({
    name: `${unit} since 1970`,
    recent: [YEAR_2000 * perSecond, Math.ceil(latestSeconds) * perSecond],
    valid: [YEAR_1000 * perSecond, YEAR_10000 * perSecond],
    convert: (sql, { dialect }) => ({
      sql: dialect.functions.time.fromEpoch(`round(${dialect.toFloat(sql)} * ${1e6 / perSecond})`),
      isZoned: true,
    }),
  });
  const digits = (name: string, scale: number): NumberEncoding => ({
    name: `dates written as ${name}`,
    recent: [1900_00_00 * scale, 2200_00_00 * scale],
    valid: [1000_00_00 * scale, 1_0000_00_00 * scale],
    convert: (sql, column) => digitsSql(sql, scale > 1, column),
  });
  return [
    epoch('seconds', 1),
    epoch('milliseconds', 1e3),
    epoch('microseconds', 1e6),
    epoch('nanoseconds', 1e9),
    digits('YYYYMMDD', 1),
    digits('YYYYMMDDHHMMSS', 1e6),
  ];
}

/** Converts YYYYMMDD or, with `hasTime`, YYYYMMDDHHMMSS. */
function digitsSql(sql: string, hasTime: boolean, { dialect }: TimeColumn): TimeValue {
  const text = dialect.toText(dialect.functions.cast(sql, 'decimal(14, 0)'));
  const part = (start: number, length = 2): string => `substr(${text}, ${start}, ${length})`;
  const date = [part(1, 4), "'-'", part(5), "'-'", part(7)];
  const time = hasTime ? ["' '", part(9), "':'", part(11), "':'", part(13)] : [];
  return { sql: dialect.toTimestamp(dialect.functions.concat([...date, ...time])), isZoned: false };
}

/**
 * Converts Unix timestamps without querying the data. Ingestion tools write milliseconds, so that is the default; a
 * value whose magnitude shows another unit is read in that unit.
 */
function epochSql({ sql, dialect }: TimeColumn): TimeValue {
  const number = dialect.toFloat(sql);
  // Seconds run from the year 2000 to 2286. Otherwise under 9e14 is milliseconds, under 9e17 microseconds, and the rest
  // nanoseconds.
  const isSeconds = `${number} between ${YEAR_2000} and 1e10`;
  const toMicroseconds = `case when ${isSeconds} then 1000000 when ${number} < 9e14 then 1000 when ${number} < 9e17 then 1 else 0.001 end`;
  return { sql: dialect.functions.time.fromEpoch(`round(${number} * ${toMicroseconds})`), isZoned: true };
}
