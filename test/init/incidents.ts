import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { randomNumbers } from '../monitor/anomaly-series.js';

const DAY_MS = 86_400_000;

export const dayAfter = (day, days) => new Date(Date.parse(day) + days * DAY_MS).toISOString().slice(0, 10);

/**
 * Each incident as a query of what `table.name` holds after it, where `day` is the last day that was loaded. `table`
 * says which column plays which part.
 */
export function incidentsOf(table, day) {
  const { name, columns, id, time, segment, amount, nullable, category, parent } = table;
  const since = (days, clock = '00:00:00') => `${time} >= timestamp '${dayAfter(day, -days)} ${clock}'`;
  const lastDay = since(0);
  const rows = (changes = {}) =>
    `select ${columns.map((column) => (column in changes ? `${changes[column]} as ${column}` : column)).join(', ')} from ${name}`;
  const without = (condition) => `${rows()} where not (${condition})`;
  const changed = (column, value, condition = lastDay) =>
    rows({ [column]: `case when ${condition} then ${value} else ${column} end` });
  const scaled = (factor, condition) =>
    rows({
      [amount]: `cast(${amount} * case when ${condition} then ${factor} else 1 end as ${table.amountType ?? 'decimal(12, 2)'})`,
    });
  const inSegment = `${lastDay} and ${segment}`;
  return {
    loaded_twice: `${rows()} union all ${rows()} where ${lastDay}`,
    twice_under_new_ids: `${rows()} union all ${rows({ [id]: `${id} + 100000000` })} where ${lastDay}`,
    day_missing: without(lastDay),
    earlier_day_missing: without(`${since(3)} and not ${since(2)}`),
    half_day_missing: without(since(0, '12:00:00')),
    segment_missing: without(inSegment),
    most_deleted: without(`mod(${id}, 5) > 0`),
    old_rows_deleted: without(`not ${since(table.daysKept)}`),
    amounts_times_100: scaled(100, lastDay),
    amounts_over_100: scaled(0.01, lastDay),
    nulls_in_segment: changed(nullable, 'null', inSegment),
    new_category: changed(category.column, "'other'", `${lastDay} and mod(${id}, 10) = 0`),
    shifted_mix: changed(category.column, category.rare, `${lastDay} and mod(${id}, 3) = 0`),
    orphans: changed(parent.column, parent.unknown, `${lastDay} and mod(${id}, 10) = 0`),
    column_dropped: `select ${columns.filter((column) => column !== nullable).join(', ')} from ${name}`,
    column_retyped: rows({ [amount]: `cast(${amount} as ${table.otherType ?? 'integer'})` }),
    two_days_late: without(since(1)),
  };
}

/** Gives each of `tables` the spec that was drafted for `name`, so that one run judges them all. */
export function copySpec(projectDir, name, tables) {
  const text = readFileSync(join(projectDir, 'checks', `${name}.yml`), 'utf8');
  for (const table of tables)
    writeFileSync(join(projectDir, 'checks', `${table}.yml`), text.replaceAll(`name: ${name}`, `name: ${table}`));
}

export const ORDERS = {
  name: 'orders',
  columns: ['id', 'placed_at', 'customer_id', 'country', 'method', 'amount', 'coupon'],
  id: 'id',
  time: 'placed_at',
  segment: "country = 'FR'",
  amount: 'amount',
  nullable: 'coupon',
  category: { column: 'method', rare: "'invoice'" },
  parent: { column: 'customer_id', unknown: '999999' },
  daysKept: 20,
};

export const FIRST_DAY = '2024-01-01';

/**
 * Statements for `customers`, and for the tables from which `ordersBefore` makes `days` days of orders. Each half of a day takes a random run of
 * rows from a pool, which keeps the statements short. `rowsOn` gives the expected rows of a day.
 */
export function shopStatements({ seed, days, rowsOn, noise = 0.05, poolSize = 1000 }) {
  const { uniform, normal } = randomNumbers(seed * 7919);
  const pick = (shares) => {
    let left = uniform();
    for (const [value, share] of Object.entries(shares)) {
      left -= share;
      if (left <= 1e-9) return `'${value}'`;
    }
  };
  const pool = Array.from({ length: poolSize }, (_, item) => [
    item,
    1 + Math.floor(uniform() * 200),
    pick({ US: 0.45, DE: 0.35, FR: 0.2 }),
    pick({ card: 0.7, wallet: 0.2, invoice: 0.1 }),
    (10 + 40 * Math.exp(normal())).toFixed(2),
    uniform() < 0.2 ? 'null' : `'c${Math.floor(uniform() * 500)}'`,
  ]);
  const halves = Array.from({ length: days }, (_, nth) => {
    const expected = (rowsOn(nth) * (1 + noise * normal())) / 2;
    return ['09', '17'].map((hour, half) => {
      const rows = Math.max(0, Math.round(expected + Math.sqrt(Math.max(0, expected)) * normal()));
      const first = Math.floor(uniform() * (poolSize - rows));
      return [
        (2 * nth + half) * poolSize,
        `timestamp '${dayAfter(FIRST_DAY, nth)} ${hour}:00:00'`,
        first,
        first + rows,
      ];
    });
  }).flat();
  const values = (rows) => rows.map((row) => `(${row.join(', ')})`).join(', ');
  return [
    'create table customers (id integer, points integer)',
    `insert into customers values ${values(Array.from({ length: 200 }, (_, at) => [at + 1, at % 7]))}`,
    `create table pool (item integer, customer_id integer, country varchar(2), method varchar(9),
      amount decimal(12, 2), coupon varchar(9))`,
    `insert into pool values ${values(pool)}`,
    'create table halves (first_id integer, placed_at timestamp, first_item integer, end_item integer)',
    `insert into halves values ${values(halves)}`,
  ];
}

/** A query of the orders before `day`. */
export function ordersBefore(day) {
  return `select first_id + item as id, placed_at, customer_id, country, method, amount, coupon
    from halves cross join pool where item >= first_item and item < end_item and placed_at < timestamp '${day} 00:00:00'`;
}

/** Weekends at 60%, growing 0.5% a day. */
export const growing = (rows) => (nth) => rows * (nth % 7 >= 5 ? 0.6 : 1) * 1.005 ** nth;
