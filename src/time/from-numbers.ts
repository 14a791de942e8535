import { DqError } from '../support/errors.js';
import { countWhere, requireRealDates, type TimeColumn, type TimeValue, unreadableTimes } from './column.js';

/** One way to hold a time as a number. */
interface NumberForm {
  readonly name: string;
  /** The numbers of recent times, which no other form shares. */
  readonly recent: readonly [low: number, high: number];
  /** The numbers that are times at all. */
  readonly valid: readonly [low: number, high: number];
  read(sql: string, column: TimeColumn): TimeValue;
}

const DAY_SECONDS = 86_400;
const YEAR_1000 = Date.UTC(1000, 0) / 1000;
const YEAR_2000 = Date.UTC(2000, 0) / 1000;
const YEAR_10000 = Date.UTC(10_000, 0) / 1000;

/**
 * Reads numbers that count from 1970, or that spell a date as 20240131 does. The form is the one in which some value
 * is a recent time. A column with no such form, or with two, is refused.
 */
export async function readNumbers(column: TimeColumn): Promise<TimeValue> {
  const { sql, label } = column;
  if (column.isEpoch) return readEpoch(column);
  const forms = numberForms(Date.now() / 1000 + DAY_SECONDS);
  const within = ([low, high]: NumberForm['valid']): string => `${sql} >= ${BigInt(low)} and ${sql} < ${BigInt(high)}`;
  const [total = 0, ...counts] = await column.measure([
    `count(${sql})`,
    ...forms.map(({ recent }) => countWhere(within(recent))),
    ...forms.map(({ valid }) => countWhere(within(valid))),
  ]);
  if (total === 0) return readEpoch(column);

  const found = forms.filter((_, at) => counts[at] !== 0);
  const [form] = found;
  if (!form || found.length > 1) {
    const cause = form ? `mixes ${found.map(({ name }) => name).join(' and ')}` : 'holds numbers of no clear unit';
    throw new DqError(`${label} cannot be read as times: it ${cause}.`, {
      hint: 'In place of the column, give SQL that converts it to a timestamp.',
    });
  }
  const valid = counts[forms.length + forms.indexOf(form)] ?? 0;
  if (valid < total) throw unreadableTimes(column, total - valid, total, `out of range for ${form.name}`);
  // A shared scan also meets rows that this check's filter leaves out, and those must not raise an error.
  const time = form.read(`case when ${within(form.valid)} then ${sql} end`, column);
  return time.isZoned ? time : requireRealDates(column, sql, time);
}

function numberForms(latestSeconds: number): NumberForm[] {
  const epoch = (unit: string, perSecond: number): NumberForm => ({
    name: `${unit} since 1970`,
    recent: [YEAR_2000 * perSecond, Math.ceil(latestSeconds) * perSecond],
    valid: [YEAR_1000 * perSecond, YEAR_10000 * perSecond],
    read: (sql, { dialect }) => ({
      sql: dialect.functions.time.fromEpoch(`round(${dialect.toFloat(sql)} * ${1e6 / perSecond})`),
      isZoned: true,
    }),
  });
  const digits = (name: string, scale: number): NumberForm => ({
    name: `dates written as ${name}`,
    recent: [1900_00_00 * scale, 2200_00_00 * scale],
    valid: [1000_00_00 * scale, 1_0000_00_00 * scale],
    read: (sql, column) => readDigits(sql, scale > 1, column),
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

function readDigits(sql: string, hasTime: boolean, { dialect }: TimeColumn): TimeValue {
  const text = dialect.toText(`cast(${sql} as decimal(14, 0))`);
  const part = (start: number, length = 2): string => `substr(${text}, ${start}, ${length})`;
  const date = [part(1, 4), "'-'", part(5), "'-'", part(7)];
  const time = hasTime ? ["' '", part(9), "':'", part(11), "':'", part(13)] : [];
  return { sql: dialect.toTimestamp(dialect.functions.concat([...date, ...time])), isZoned: false };
}

/** Loaders write milliseconds, so no scan is needed. A value whose size shows another unit is read in that unit. */
function readEpoch({ sql, dialect }: TimeColumn): TimeValue {
  const number = dialect.toFloat(sql);
  const isSeconds = `${number} between ${YEAR_2000} and 1e10`;
  const factor = `case when ${isSeconds} then 1000000 when ${number} < 9e14 then 1000 when ${number} < 9e17 then 1 else 0.001 end`;
  return { sql: dialect.functions.time.fromEpoch(`round(${number} * ${factor})`), isZoned: true };
}
