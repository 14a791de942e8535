-- Makes one throwaway Postgres database behave as Redshift's guide says that Redshift does. It needs a superuser.
set allow_system_table_mods = on;

-- Text compares, groups, sorts and joins without its trailing blanks: it gets the functions of char(n).
create temporary table swaps as
select own::regproc as own, padded::regproc as padded from (values
  ('texteq', 'bpchareq'), ('textne', 'bpcharne'), ('text_lt', 'bpcharlt'), ('text_le', 'bpcharle'),
  ('text_gt', 'bpchargt'), ('text_ge', 'bpcharge'), ('bttextcmp', 'bpcharcmp'), ('hashtext', 'hashbpchar'),
  ('hashtextextended', 'hashbpcharextended'), ('bttextsortsupport', 'bpchar_sortsupport')) pairs (own, padded);
update pg_operator set oprcode = padded from swaps where oprcode = own;
update pg_amproc set amproc = padded from swaps where amproc = own;

-- A boolean cannot be cast to text.
create function pg_catalog.refuse_boolean(boolean) returns text strict immutable language plpgsql
  as $$ begin raise 'cannot cast type boolean to character varying' using errcode = '42846'; end $$;
update pg_cast set castfunc = 'refuse_boolean'::regproc
where castsource = 'boolean'::regtype and casttarget in ('text'::regtype, 'varchar'::regtype);

-- SUM adds 32-bit floats in 64 bits.
alter aggregate pg_catalog.sum(real) rename to narrow_sum;

-- AVG cuts its result to the scale of its argument. The rules send AVG here.
create function pg_catalog.add_to_mean(numeric[], numeric) returns numeric[] strict immutable
  return array[$1[1] + $2, $1[2] + 1];
create function pg_catalog.add_to_mean(numeric[], bigint) returns numeric[] strict immutable
  return array[$1[1] + $2, $1[2] + 1];
create function pg_catalog.cut_mean(numeric[]) returns numeric immutable
  return trunc(round($1[1], 40) / nullif($1[2], 0), scale($1[1]));
create aggregate pg_catalog.cut_avg(numeric) (sfunc = add_to_mean, stype = numeric[], finalfunc = cut_mean, initcond = '{0,0}');
create aggregate pg_catalog.cut_avg(bigint) (sfunc = add_to_mean, stype = numeric[], finalfunc = cut_mean, initcond = '{0,0}');
create function pg_catalog.add_to_mean(numeric[], integer) returns numeric[] strict immutable
  return array[$1[1] + $2, $1[2] + 1];
create aggregate pg_catalog.cut_avg(integer) (sfunc = add_to_mean, stype = numeric[], finalfunc = cut_mean, initcond = '{0,0}');
create aggregate pg_catalog.cut_avg(float8) (sfunc = float8_accum, stype = float8[], finalfunc = float8_avg, initcond = '{0,0,0}');

-- Redshift's own functions. DATEADD and DATEDIFF take no TIMESTAMPTZ, and DATEADD no fraction.
create function pg_catalog.getdate() returns timestamp stable return date_trunc('second', localtimestamp);
create function pg_catalog.dateadd(part text, amount bigint, start timestamp) returns timestamp immutable
  return start + amount * cast(case part when 'quarter' then '3 month' else '1 ' || part end as interval);
create function pg_catalog.count_boundaries(part text, at timestamp) returns numeric immutable
  return case part
    when 'year' then extract(year from at)
    when 'quarter' then extract(year from at) * 4 + extract(quarter from at)
    when 'month' then extract(year from at) * 12 + extract(month from at)
    when 'week' then floor((cast(at as date) - date '1970-01-04') / 7.0)
    else floor(round(extract(epoch from at), 20) / extract(epoch from cast('1 ' || part as interval))) end;
create function pg_catalog.datediff(part text, start timestamp, finish timestamp) returns bigint immutable
  return count_boundaries(part, finish) - count_boundaries(part, start);
create function pg_catalog.date_trunc(text, date) returns timestamp immutable return date_trunc($1, cast($2 as timestamp));
create function pg_catalog.len(text) returns integer immutable return length($1);
create function pg_catalog.sha2(text, integer) returns text immutable return encode(sha256(convert_to($1, 'UTF8')), 'hex');
create function pg_catalog.strtol(text, integer) returns bigint immutable
  return cast(cast('x' || lpad($1, 16, '0') as bit(64)) as bigint);
create function pg_catalog.to_hex(bytea) returns text immutable return encode($1, 'hex');
-- The rules send REGEXP_INSTR here. It gives 0 for empty text, and Postgres spells three escapes of PCRE otherwise.
create function pg_catalog.pcre_instr(subject text, pattern text, integer, integer, integer, flags text) returns integer
  strict immutable
  return case when length(subject) = 0 then 0 else regexp_instr(subject,
    replace(replace(replace(pattern, '\z', '\Z'), '\b', '\y'), '\B', '\Y'), 1, 1, 0, replace(flags, 'p', '')) end;

-- SUPER holds JSON. A cast of it to text gives NULL unless it holds a string or a number.
create type pg_catalog.super as (value jsonb);
create function pg_catalog.json_parse(text) returns super strict immutable return cast(row(cast($1 as jsonb)) as super);
create function pg_catalog.json_serialize(super) returns text strict immutable return cast(($1).value as text);
create function pg_catalog.super_text(super) returns varchar strict immutable
  return case when jsonb_typeof(($1).value) in ('string', 'number') then ($1).value #>> '{}' end;
create cast (super as varchar) with function super_text(super);

-- JSON in text. A missing part and JSON's null give empty text, and text of the wrong kind gives NULL.
create function pg_catalog.json_kind(text) returns text strict immutable language plpgsql
  as $$ begin return json_typeof(cast($1 as json)); exception when invalid_text_representation then return 'invalid'; end $$;
create function pg_catalog.is_valid_json(text) returns boolean strict immutable return json_kind($1) = 'object';
create function pg_catalog.is_valid_json_array(text) returns boolean strict immutable return json_kind($1) = 'array';
create function pg_catalog.json_field_text(text, text, boolean) returns text strict immutable
  return case when json_kind($1) = 'object' then coalesce(cast($1 as json) ->> $2, '') end;
create function pg_catalog.json_extract_array_element_text(text, integer, boolean) returns text strict immutable
  return case when json_kind($1) = 'array' then coalesce(cast($1 as json) ->> $2, '') end;

create view pg_catalog.svv_tables as
select table_catalog, table_schema, table_name,
  case table_type when 'FOREIGN' then 'EXTERNAL TABLE' else table_type end as table_type,
  obj_description(to_regclass(format('%I.%I', table_schema, table_name)), 'pg_class') as remarks
from information_schema.tables;
create view pg_catalog.svv_columns as
select table_catalog, table_schema, table_name, column_name, ordinal_position, is_nullable,
  case udt_name when 'text' then 'character varying' when 'bytea' then 'binary varying' when 'super' then 'super'
    else data_type end as data_type,
  case udt_name when 'text' then 256 else character_maximum_length end as character_maximum_length,
  numeric_precision, numeric_scale
from information_schema.columns;
-- These show the same tables again as the database "shared", which can be described but not read.
create view pg_catalog.svv_all_tables as
select database_name, table_schema as schema_name, table_name, replace(table_type, 'BASE ', '') as table_type
from svv_tables, lateral (values (cast(table_catalog as text)), ('shared')) names (database_name);
create view pg_catalog.svv_all_columns as
select database_name, table_schema as schema_name, table_name, column_name, ordinal_position, is_nullable, data_type,
  character_maximum_length, numeric_precision, numeric_scale
from svv_columns, lateral (values (cast(table_catalog as text)), ('shared')) names (database_name);
grant select on svv_tables, svv_columns, svv_all_tables, svv_all_columns to public;

do $$ begin
  -- A backslash escapes in every string.
  execute format('alter database %I set standard_conforming_strings = off', current_database());
  execute format('alter database %I set escape_string_warning = off', current_database());
  execute format('alter database %I set jit = off', current_database());
end $$;
