/** What Snowflake records of a table's changes, tags and policies, as DuckDB tables and macros. */
import { writtenTable } from '../support/written-table.js';
import { literal } from './names.js';

/**
 * `writes` has a row for each statement, by the table's own name, or `*` if it may have written any. A test may fill
 * `governed` with a table's DDL and the number of its tags, and `parameters` and `user_functions` with the account's.
 */
export const CHANGE_MACROS = `
create table writes (name varchar, nanos bigint, is_dml boolean, statement varchar);
create table governed (name varchar, ddl varchar, tags int);
create table parameters as select 'WEEK_START' as key, '0' as value;
create table user_functions (created_on timestamptz, name varchar);
create macro own_name(path) as lower(regexp_extract(path, '([^."]*)"?$', 1));
create macro last_statement(own) as (select max(nanos) from memory.main.writes w where w.name = lower(own));
create macro last_change_commit_time(path) as
  (select coalesce(max(nanos), 0) from memory.main.writes w where w.name in (own_name(path), '*') and is_dml);
create macro get_ddl(kind, path) as coalesce(
  (select max(ddl) from memory.main.governed g where g.name = own_name(path)),
  (select arg_max(statement, nanos) from memory.main.writes w where w.name = own_name(path) and statement is not null),
  (select max(sql) from (
    select schema_name, table_name as name, sql from duckdb_tables()
    union all select schema_name, view_name, sql from duckdb_views()
  ) o where ends_with(path, '"' || shown(o.schema_name) || '"."' || shown(o.name) || '"')));
create macro information_schema_tag_references_all_columns(db, path, kind) as table
  select unnest(range(tags)) as tag_name from memory.main.governed g where g.name = own_name(path);
`;

/** The commands that are not queries, as DuckDB's queries. */
export const SHOW_COMMANDS: Readonly<Record<string, string>> = {
  'show parameters':
    "from memory.main.parameters union all select 'TIMEZONE', current_setting('timezone') order by key",
  'show user functions': 'from memory.main.user_functions',
};

let lastNanos = 0n;

/** DuckDB's SQL that records a statement, if it wrote. Without a statement, it records a write to every table. */
export function recordWriteSql(statement?: string): string | undefined {
  const writesAny = statement === undefined || /^\s*commit\b/i.test(statement);
  const written = writesAny ? { name: '*', isDml: true } : writtenTable(statement);
  if (!written) return undefined;
  const now = BigInt(Date.now()) * 1_000_000n;
  lastNanos = now > lastNanos ? now : lastNanos + 1000n;
  const view = /^\s*create (or replace )?view\b/i.test(statement ?? '') ? literal(String(statement).trim()) : 'null';
  return `insert into memory.main.writes values (${literal(written.name)}, ${lastNanos}, ${written.isDml}, ${view})`;
}
