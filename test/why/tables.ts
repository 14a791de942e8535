/** The SQL of tables with known causes behind their failures, for every engine. */
const digits = Array.from({ length: 10 }, (_, digit) => `(${digit})`);
const dayText = (year, nth) => new Date(Date.UTC(year, 0, 1 + nth)).toISOString().slice(0, 10);
const days = Array.from({ length: 100 }, (_, nth) => {
  const times = ['03', '15'].map((hour) => `timestamp '${dayText(2025, nth)} ${hour}:00:00'`);
  return `(${nth}, '${dayText(2023, (nth * 37) % 100)}', ${times}, ${nth % 3}, ${nth % 7})`;
});

/** A value that needs escaping in SQL on every engine, and in a template. */
export const ODD_VALUE = "it's {{ 1 }} \\ 50% é";

export const EVENT_COLUMNS = `id created_at joined platform store app_version channel order is_trial email amount score
  status customer_id quantity price code spread ticket few`.split(/\s+/);

/** `events`: 1,000 rows over 100 days, with a cause for each checked column. `joined` is a date kept as text. */
export const eventsSql = (dialect) => `
  create table digits (d integer);
  insert into digits values ${digits};
  create table days (nth integer, joined varchar(10), early timestamp, late timestamp, third integer, seventh integer);
  insert into days values ${days};
  create table base as
  select nth * 10 + d as id, nth, joined, d, third, seventh, case when d < 5 then early else late end as created_at,
    case when d in (0, 3, 6) then 'android' when d in (1, 4, 7, 9) then 'ios' else 'web' end as platform
  from days cross join digits;
  create table events as
  select id, created_at, joined, platform, seventh as store,
    case when third = 0 then '4.7' when third = 1 then '4.6' else '4.5' end as app_version,
    case when d in (1, 2) then null else 'ad' end as channel,
    case when d = 8 then ${dialect.text(ODD_VALUE)} else 'plain' end as ${dialect.quote('order')},
    d = 5 as is_trial,
    case when platform = 'android' and third = 0 then null else 'a@example.com' end as email,
    case when nth >= 80 then -1 else 5 end as amount,
    case when joined >= '2023-03-22' then null else 1 end as score,
    case when seventh = 3 then 'lost' else 'paid' end as status,
    case when d in (1, 2) then 1000 + id else 1 end as customer_id,
    case when d = 8 then 0 else 1 end as quantity,
    case when d = 5 then 0 else 1 end as price,
    case when seventh = 2 then -nth else id end as code,
    case when id in (13, 101, 222, 274, 345, 436, 517, 668, 739, 850, 921, 994) then null else 1 end as spread,
    case when seventh = 5 and d in (0, 2, 4, 6, 8) then 2 * id + 1 else 2 * id end as ticket,
    case when id in (10, 20, 30) then null else 1 end as few
  from base;
  create table customers as select 1 as id from digits`;

const salesDays = Array.from({ length: 36 }, (_, nth) => {
  const date = dayText(2024, nth);
  return `(${nth}, timestamp '${date} 09:15:00', timestamp '${date} 14:15:00')`;
});

/**
 * `sales`: 80 rows a day from 1 January 2024, in 4 stores. Each `…_kept` column is 0 in the rows that one
 * incident takes from the last day, 5 February. On that day the card's amounts are in cents too. `batch` is new every
 * day, and `loader` on the last, and neither is a cause.
 */
export const SALES_SQL = `
  create table sales_days (nth integer, early timestamp, late timestamp);
  insert into sales_days values ${salesDays};
  create table items (item integer, store varchar(9), method varchar(9), half integer, third integer);
  insert into items values ${Array.from({ length: 80 }, (_, item) => {
    const [store, method] = [['north', 'south', 'east', 'west'][item % 4], item % 5 < 2 ? 'card' : 'cash'];
    return `(${item}, '${store}', '${method}', ${Math.floor(item / 40)}, ${item % 3})`;
  })};
  create table sales as
  select case when half = 0 then early else late end as sold_at, store, method,
    3 * nth + third as batch, case when nth = 35 then 'new' else 'old' end as loader,
    case when nth = 35 and method = 'card' then 4000 else 40 end as amount,
    case when nth = 35 then 4000 else 40 end as all_in_cents,
    case when nth = 35 and store = 'east' and method = 'cash' then null else 'a@example.com' end as email,
    case when nth = 35 and store = 'south' then 0 else 1 end as store_kept,
    case when nth = 35 and store in ('south', 'west') then 0 else 1 end as stores_kept,
    case when nth = 35 and half = 1 then 0 else 1 end as morning_kept,
    case when nth = 35 and (item between 20 and 59) then 0 else 1 end as evenly_kept
  from sales_days cross join items`;

/** For each engine: columns that cannot be grouped or ordered, and a `kind` of a special type, from the integer `n`. */
const TYPED_TABLES = {
  postgres: `create type mood as enum ('Sad', 'fine');
    create table typed as select n, '{}'::json as doc, array[n] as list, point(n, n) as spot,
      case when n = 1 then 'infinity'::timestamp else '2025-01-01' end as seen,
      (case when n < 20 then 'Sad' else 'fine' end)::mood as kind from numbers`,
  mysql: `create table typed (n int, doc json, raw blob, spot point, bits bit(3), old varchar(9) character set latin1,
      kind varchar(9) collate utf8mb4_general_ci);
    insert into typed select n, '{}', x'ff00', point(n, n), 5, 'é', case when n < 8 then 'SAD' when n < 20 then 'Sad' else 'fine' end from numbers`,
  duckdb: `create table typed as select n, {'a': n} as doc, [n] as list, 'x'::blob as raw, interval 1 day as span,
      (case when n < 20 then 'Sad' else 'fine' end)::enum('Sad', 'fine') as kind from numbers`,
  bigquery: `create table typed as select n, [n] as list, struct(n as a) as doc, b'x' as raw,
      case when n < 20 then 'Sad' else 'fine' end as kind from numbers`,
  clickhouse: `create table typed as select n, [n] as list, map('a', n) as doc, (n, n) as spot, toLowCardinality('x') as low,
      cast(if(n < 20, 'Sad', 'fine') as Enum('Sad', 'fine')) as kind from numbers`,
};
const NUMBERS = `create table numbers (n integer); insert into numbers values ${Array.from({ length: 100 }, (_, n) => `(${n})`)}`;

/** `typed`, or nothing for a stand-in that has no types of its own. */
export const typedSql = (engine) => (engine in TYPED_TABLES ? [NUMBERS, TYPED_TABLES[engine]] : []);
