-- Runs after the retail data is loaded, on Postgres and DuckDB.
create table retail.broken as
select case when order_id % 9 = 0 then null else order_id % 400000 end as order_id,
  case when order_id % 7 = 0 then '' else md5('key' || order_id % 400000) end as order_key,
  customer_id * 2 as customer_id,
  case when order_id % 2 = 0 then 'lost' else status end as status,
  region, 'USD' as currency, cast(null as varchar) as coupon,
  subtotal - 400 as subtotal, tax, discount, total,
  ordered_at - interval '400 day' as ordered_at
from retail.orders;

create table retail.spoilt as
select case when is_last and order_id % 2 = 0 then null when is_last then 1 else order_id end as order_id,
  case when is_last then '' else order_key end as order_key,
  case when is_last then -1 else customer_id end as customer_id,
  case when is_last then 'lost' else status end as status,
  region, 'USD' as currency, cast(null as varchar) as coupon,
  case when is_last then -1 else subtotal end as subtotal, tax, discount, total,
  ordered_at - interval '400 day' as ordered_at
from (select *, order_id > (select max(order_id) from retail.orders) - 4 as is_last from retail.orders) o;

analyze;
