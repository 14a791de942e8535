// Two stores sell 30 items at 09:15 on weekdays and 12 at weekends, from Monday 1 January 2024. On 5 February the south
// sends nothing, and the north's rows have other amounts and no emails. After that day there are no rows.
const days = Array.from({ length: 36 }, (_, nth) => {
  const date = new Date(Date.UTC(2024, 0, 1 + nth)).toISOString().slice(0, 10);
  return `(${nth}, date '${date}', timestamp '${date} 09:15:00', ${nth % 7 >= 5 ? 12 : 30})`;
});
const items = Array.from({ length: 30 }, (_, item) => `(${item + 1}, 'north'), (${item + 1}, 'south')`);

export const SALES = `
  create table days (nth integer, sold_on date, sold_at timestamp, items integer);
  insert into days values ${days};
  create table stock (item integer, store varchar(9));
  insert into stock values ${items};
  create table sales as
  select sold_on, sold_at, store, case when nth = 35 then 4321 else 40 end as amount,
    case when nth < 35 then 'a@example.com' end as email
  from days cross join stock where item <= days.items and (nth < 35 or store = 'north')`;
