create table customers (id int primary key, name varchar(40) not null);
insert into customers values (1, 'Alder Books'), (2, 'Birke Café'), (3, 'Cedar Tools');

create table orders (
  id int primary key,
  customer_id int not null,
  country char(2) not null,
  total decimal(10, 2) not null,
  paid boolean not null,
  placed_at datetime(6) not null
);
insert into orders values
  (101, 1, 'GB', 25.00, true, '2025-03-01 09:15:00'),
  (102, 2, 'DE', 140.50, true, '2025-03-01 11:02:30.25'),
  (103, 2, 'DE', 18.90, false, '2025-03-02 16:40:00'),
  (104, 3, 'GB', 72.00, true, '2025-03-03 08:05:10');
