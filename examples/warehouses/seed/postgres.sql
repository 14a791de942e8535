create table customers (id bigint, name text);
insert into customers values (1, 'Alder Books'), (2, 'Birke Café'), (3, 'Cedar Tools');

create table orders (
  id bigint,
  customer_id bigint,
  country text,
  total numeric,
  paid boolean,
  placed_at timestamptz,
  loaded_at timestamptz default now()
);
-- Order 103 has the wrong total.
insert into orders values
  (101, 1, 'GB', 25, true, '2025-03-01 09:15:00+00'),
  (102, 2, 'DE', 140.5, true, '2025-03-01 12:02:30.25+01'),
  (103, 2, 'DE', 189, false, '2025-03-02 17:40:00+01'),
  (104, 3, 'GB', 72, true, '2025-03-03 08:05:10+00');
