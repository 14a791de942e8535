/** SQL for `events`: 1,000 rows over 100 days, with a known cause behind the failures of each checked column. */
const digits = Array.from({ length: 10 }, (_, digit) => `(${digit})`);
const days = Array.from({ length: 100 }, (_, nth) => {
  const date = new Date(Date.UTC(2025, 0, 1 + nth)).toISOString().slice(0, 10);
  return `(${nth}, date '${date}', timestamp '${date} 03:00:00', timestamp '${date} 15:00:00', ${nth % 3}, ${nth % 7})`;
});

/** A value that needs escaping in SQL on every engine, and in a template. */
export const ODD_VALUE = "it's {{ 1 }} \\ 50% é";

export const eventsSql = (dialect) => `
  create table digits (d integer);
  insert into digits values ${digits};
  create table days (nth integer, on_day date, early timestamp, late timestamp, third integer, seventh integer);
  insert into days values ${days};
  create table base as
  select nth * 10 + d as id, nth, d, third, seventh, case when d < 5 then early else late end as created_at,
    case when d in (0, 3, 6) then 'android' when d in (1, 4, 7, 9) then 'ios' else 'web' end as platform
  from days cross join digits;
  create table events as
  select id, created_at, platform, seventh as store,
    case when third = 0 then '4.7' when third = 1 then '4.6' else '4.5' end as app_version,
    case when d in (1, 2) then null else 'ad' end as channel,
    case when d = 8 then ${dialect.text(ODD_VALUE)} else 'plain' end as ${dialect.quote('order')},
    d = 5 as is_trial,
    case when platform = 'android' and third = 0 then null else 'a@example.com' end as email,
    case when nth >= 80 then -1 else 5 end as amount,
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
  const date = new Date(Date.UTC(2024, 0, 1 + nth)).toISOString().slice(0, 10);
  return `(${nth}, timestamp '${date} 09:15:00', timestamp '${date} 14:15:00')`;
});

/**
 * SQL for `sales`: 80 rows a day from 1 January 2024, in 4 stores. Each `…_kept` column is 0 in the rows that one
 * incident takes from the last day, 5 February. On that day the card's amounts are in cents too.
 */
export const SALES_SQL = `
  create table sales_days (nth integer, early timestamp, late timestamp);
  insert into sales_days values ${salesDays};
  create table items (item integer, store varchar(9), method varchar(9), half integer);
  insert into items values ${Array.from({ length: 80 }, (_, item) => {
    const [store, method] = [['north', 'south', 'east', 'west'][item % 4], item % 5 < 2 ? 'card' : 'cash'];
    return `(${item}, '${store}', '${method}', ${Math.floor(item / 40)})`;
  })};
  create table sales as
  select case when half = 0 then early else late end as sold_at, store, method,
    case when nth = 35 and method = 'card' then 4000 else 40 end as amount,
    case when nth = 35 then 4000 else 40 end as all_in_cents,
    case when nth = 35 and store = 'east' and method = 'cash' then null else 'a@example.com' end as email,
    case when nth = 35 and store = 'south' then 0 else 1 end as store_kept,
    case when nth = 35 and store in ('south', 'west') then 0 else 1 end as stores_kept,
    case when nth = 35 and half = 1 then 0 else 1 end as morning_kept,
    case when nth = 35 and (item between 20 and 59) then 0 else 1 end as evenly_kept
  from sales_days cross join items`;
