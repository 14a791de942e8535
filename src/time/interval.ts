import type { Dialect, TimePart } from '../warehouse/dialect.js';

/** A whole number of one part of time. `amount` is SQL. */
export interface IntervalStep {
  readonly part: TimePart;
  readonly amount: string;
}

/** A number, or SQL for one. */
type Amount = number | string;

/** Each part as a multiple of one of the four that an interval is split into. */
const SIZES: Readonly<Record<TimePart, readonly [part: TimePart, multiple: number]>> = {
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

/** What a fraction of each is carried into. As in Postgres, a fraction of a month is of 30 days. */
const SMALLER: Partial<Record<TimePart, readonly [part: TimePart, multiple: number]>> = {
  month: ['day', 30],
  day: ['second', 86_400],
  second: ['microsecond', 1e6],
};

/** An interval as whole months, days, seconds and microseconds, since some engines round a fraction away. */
export function splitInterval(part: TimePart, amountSql: string): IntervalStep[] {
  const isLiteral = amountSql.trim() !== '' && Number.isFinite(Number(amountSql));
  const [unit, multiple] = SIZES[part];
  const steps = splitAmount(unit, multiply(isLiteral ? Number(amountSql) : amountSql, multiple));
  return steps.filter(({ amount }) => amount !== '0');
}

function splitAmount(part: TimePart, amount: Amount): IntervalStep[] {
  const isNumber = typeof amount === 'number';
  const smaller = SMALLER[part];
  if (!smaller) return [{ part, amount: isNumber ? String(Math.round(amount)) : `round(${amount})` }];
  const whole = isNumber ? Math.trunc(amount) : `(sign(${amount}) * floor(abs(${amount})))`;
  const fraction = isNumber ? amount - Number(whole) : `${amount} - ${whole}`;
  return [{ part, amount: String(whole) }, ...splitAmount(smaller[0], multiply(fraction, smaller[1]))];
}

function multiply(amount: Amount, by: number): Amount {
  // Rounding keeps 1.1 months from falling just short of a month and three days.
  return typeof amount === 'number' ? Number((amount * by).toFixed(9)) : `((${amount}) * ${by})`;
}

/** Days and months follow the calendar, so their length changes with the clocks. Smaller parts are elapsed time. */
export function isCalendarStep({ part }: IntervalStep): boolean {
  return part === 'month' || part === 'day';
}

/** A date or timestamp, moved by an interval that may have a fraction. */
export function addInterval(dialect: Dialect, part: TimePart, amountSql: string, sql: string): string {
  if (/^-?\d+$/.test(amountSql)) return dialect.addTime(part, amountSql, sql);
  return addSteps(dialect, splitInterval(part, amountSql), sql);
}

function addSteps(dialect: Dialect, steps: readonly IntervalStep[], sql: string): string {
  return steps.reduce((time, { part, amount }) => dialect.addTime(part, amount, time), sql);
}

/** The epoch of a moment that is moved by an interval. `start` gives it both as a timestamp and as its epoch. */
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
