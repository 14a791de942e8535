/**
 * Builds SQL that adds an interval to a time. The interval may be fractional (1.5 days), which some engines would
 * round, so it is split into whole units first.
 */

import type { Dialect, TimePart } from '../warehouse/index.js';

/** A whole number of one unit of time. `amount` is SQL. */
interface IntervalStep {
  readonly part: TimePart;
  readonly amount: string;
}

/** A number, or SQL for one. */
type Amount = number | string;

/** Each unit as a multiple of a base unit: month, day, second or microsecond. */
const BASE_UNITS: Readonly<Record<TimePart, readonly [part: TimePart, multiple: number]>> = {
  year: ['month', 12],
  quarter: ['month', 3],
  month: ['month', 1],
  week: ['day', 7],
  day: ['day', 1],
  hour: ['second', 3600],
  minute: ['second', 60],
  second: ['second', 1],
  millisecond: ['microsecond', 1000],
  microsecond: ['microsecond', 1],
};

/** The unit that a fraction of each base unit carries into. As in Postgres, a month counts as 30 days here. */
const NEXT_SMALLER_UNIT: Partial<Record<TimePart, readonly [part: TimePart, multiple: number]>> = {
  month: ['day', 30],
  day: ['second', 86_400],
  second: ['microsecond', 1e6],
};

/** Splits an interval into whole months, days, seconds and microseconds. Zero steps are left out. */
export function splitInterval(part: TimePart, amountSql: string): IntervalStep[] {
  const isLiteral = amountSql.trim() !== '' && Number.isFinite(Number(amountSql));
  const [unit, multiple] = BASE_UNITS[part];
  const steps = splitAmount(unit, multiply(isLiteral ? Number(amountSql) : amountSql, multiple));
  return steps.filter(({ amount }) => amount !== '0');
}

function splitAmount(part: TimePart, amount: Amount): IntervalStep[] {
  const isNumber = typeof amount === 'number';
  const smaller = NEXT_SMALLER_UNIT[part];
  if (!smaller) return [{ part, amount: isNumber ? String(Math.round(amount)) : `round(${amount})` }];
  const whole = isNumber ? Math.trunc(amount) : `(sign(${amount}) * floor(abs(${amount})))`;
  const fraction = isNumber ? amount - Number(whole) : `${amount} - ${whole}`;
  const [smallerPart, multiple] = smaller;
  return [{ part, amount: String(whole) }, ...splitAmount(smallerPart, multiply(fraction, multiple))];
}

function multiply(amount: Amount, by: number): Amount {
  // Rounding keeps 1.1 months from falling just short of a month and three days.
  return typeof amount === 'number' ? Number((amount * by).toFixed(9)) : `((${amount}) * ${by})`;
}

/** Whether a step follows the calendar, so that daylight saving changes its length. Smaller units are elapsed time. */
export function isCalendarStep({ part }: IntervalStep): boolean {
  return part === 'month' || part === 'day';
}

/** SQL for the date or timestamp `sql` plus an interval that may be fractional. */
export function addInterval(dialect: Dialect, part: TimePart, amountSql: string, sql: string): string {
  if (/^-?\d+$/.test(amountSql)) return dialect.addTime(part, amountSql, sql);
  return addSteps(dialect, splitInterval(part, amountSql), sql);
}

function addSteps(dialect: Dialect, steps: readonly IntervalStep[], sql: string): string {
  return steps.reduce((time, { part, amount }) => dialect.addTime(part, amount, time), sql);
}

/**
 * SQL for the microseconds since 1970 of `start` plus an interval. `start` is given both as a timestamp, to which
 * calendar steps are added, and as microseconds since 1970 (`epoch`), to which elapsed time is added.
 */
export function epochAfter(
  dialect: Dialect,
  steps: readonly IntervalStep[],
  start: { readonly timestamp: string; readonly epoch: string },
): string {
  const calendar = steps.filter(isCalendarStep);
  const moved =
    calendar.length > 0 ? dialect.functions.time.toEpoch(addSteps(dialect, calendar, start.timestamp)) : start.epoch;
  const elapsed = steps
    .filter((step) => !isCalendarStep(step))
    .map(({ part, amount }) => (part === 'second' ? multiply(Number(amount) || amount, 1e6) : amount));
  return `(${[moved, ...elapsed].join(' + ')})`;
}
