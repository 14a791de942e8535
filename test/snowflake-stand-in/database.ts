/** The stand-in's database: a DuckDB that runs translated Snowflake SQL, and encodes values as Snowflake does. */
import {
  type DuckDBConnection,
  DuckDBInstance,
  type DuckDBType,
  DuckDBTypeId,
  type DuckDBValue,
} from '@duckdb/node-api';
import { CHANGE_MACROS, recordWriteSql, SHOW_COMMANDS } from './changes.js';
import { literal, resolveName, shownName, storedName } from './names.js';
import { compilationError, notFound, Refusal } from './refusal.js';
import { checkStatement, loadParser } from './rules.js';
import { translate } from './translate.js';

export const DATABASE = 'DQ';

export interface SessionState {
  readonly database: string;
  /** `create schema` makes the new one current. */
  schema: string;
  readonly timezone: string;
  readonly role?: string;
  /** The connection of an open transaction. */
  transaction?: DuckDBConnection;
}

export interface ResultSet {
  readonly rowtype: { name: string; type: string; scale: number }[];
  readonly rowset: (string | null)[][];
}

/** Shims that depend on a value's type, and the information schema. Only the SQL of sessions sees them. */
const MACROS = `
create macro "/"(a, b) as case
  when b = 0 and a is not null then error('Division by zero')
  when typeof(a) = 'DOUBLE' or typeof(b) = 'DOUBLE' then system.main."/"(a, b)
  else round(system.main."/"(a, b), division_scale(coalesce(try_cast(regexp_extract(typeof(a), ',(\\d+)', 1) as int), 0)))
  end;
create macro as_text(x) as case typeof(x)
  when 'TIMESTAMP' then strftime(try_cast(x::varchar as timestamp), '%Y-%m-%d %H:%M:%S.%g')
  when 'TIMESTAMP WITH TIME ZONE' then
    strftime(try_cast(x::varchar as timestamptz), '%Y-%m-%d %H:%M:%S.%g ')
    || replace(rpad(replace(strftime(try_cast(x::varchar as timestamptz), '%z'), ':', ''), 5, '0'), '+0000', 'Z')
  when 'DOUBLE' then regexp_replace(x::varchar, '\\.0$', '')
  when 'JSON' then json_extract_string(try_cast(x::varchar as json), '$')
  else x::varchar end;
create macro only_text(x) as
  case when typeof(x) in ('VARCHAR', '"NULL"') then x::varchar else error('TRY_CAST and TRY_TO_… take only text') end;
create macro information_schema_tables(db) as table
  select db as table_catalog, shown(schema_name) as table_schema, shown(name) as table_name, table_type, row_count,
    'NO' as is_dynamic, 'NO' as is_iceberg, comment,
    -- A test may give another time as the table's comment.
    coalesce(try_cast(comment as timestamptz), make_timestamptz(last_statement(listed.name) // 1000)) as last_altered,
    -- DuckDB keeps no such time, but each object that it makes has a higher id.
    make_timestamptz(oid) as created
  from (
    select database_name, schema_name, table_name as name, 'BASE TABLE' as table_type, estimated_size as row_count, comment,
      table_oid as oid
    from duckdb_tables()
    union all select database_name, schema_name, view_name, 'VIEW', null, comment, view_oid from duckdb_views() where not internal
  ) listed where shown(database_name) = db;
create macro information_schema_columns(db) as table
  select db as table_catalog, shown(schema_name) as table_schema, shown(table_name) as table_name,
    shown(column_name) as column_name, column_index as ordinal_position, if(is_nullable, 'YES', 'NO') as is_nullable,
    case when data_type similar to '.*INT.*|DECIMAL.*' then 'NUMBER' when data_type = 'DOUBLE' then 'FLOAT'
      when data_type = 'VARCHAR' then 'TEXT' when data_type = 'BLOB' then 'BINARY' when data_type = 'JSON' then 'VARIANT'
      when data_type = 'TIMESTAMP WITH TIME ZONE' then 'TIMESTAMP_LTZ'
      when data_type like 'TIMESTAMP%' then 'TIMESTAMP_NTZ' else data_type end as data_type,
    if(data_type = 'VARCHAR', 16777216, null) as character_maximum_length,
    if(data_type like '%INT%', 38, numeric_precision) as numeric_precision, numeric_scale,
    if(data_type like 'TIME%', 9, null) as datetime_precision
  from duckdb_columns() where shown(database_name) = db and not internal;
`;

const HELPERS = `
create macro division_scale(s) as greatest(s, least(s + 6, 12));
create macro shown(name) as array_to_string(list_transform(
  regexp_extract_all(name, '(?s)˘?.'), lambda c: if(c like '˘_', c[2], if(c between 'a' and 'z', upper(c), c))), '');
`;

export class Database {
  /** Queries that match are refused, as when the role lacks `select` on a table that it can see. */
  denied?: RegExp;

  private constructor(private readonly instance: DuckDBInstance) {}

  static async open(): Promise<Database> {
    const instance = await DuckDBInstance.create(':memory:', {
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
      default_null_order: 'nulls_last_on_asc_first_on_desc',
    });
    const database = new Database(instance);
    await database.load(`attach ':memory:' as ${DATABASE}; create schema ${DATABASE}.public`, 'memory');
    await database.load(HELPERS + CHANGE_MACROS + MACROS, 'memory');
    await loadParser();
    return database;
  }

  /** Runs DuckDB's own SQL, with no shims, in UTC. */
  async load(sql: string, database = DATABASE): Promise<void> {
    const connection = await this.instance.connect();
    try {
      await connection.run(`use ${database}; set timezone = 'UTC'; ${sql}`);
      if (database === DATABASE) await connection.run(String(recordWriteSql()));
    } finally {
      connection.closeSync();
    }
  }

  async run(snowflakeSql: string, session: SessionState, signal: AbortSignal): Promise<ResultSet> {
    if (this.denied?.test(snowflakeSql))
      throw new Refusal('003001', 'Insufficient privileges to operate on table', '42501');
    const shown = SHOW_COMMANDS[snowflakeSql];
    if (!shown) checkStatement(snowflakeSql);
    const { sql, databases } = shown ? { sql: shown, databases: [] } : translate(snowflakeSql, session.database);
    const connection = session.transaction ?? (await this.connect(session));
    if (/^(begin|start)\b/i.test(sql)) session.transaction = connection;
    if (/^(commit|rollback)\b/i.test(sql)) session.transaction = undefined;
    // An interrupt is lost if it comes before the query has begun.
    const interrupter = setInterval(() => signal.aborted && connection.interrupt(), 10);
    try {
      for (const name of new Set(databases)) {
        const found = await connection.runAndReadAll(`from duckdb_databases() where shown(database_name) = $1`, [name]);
        if (found.currentRowCount === 0) throw notFound(`Database '${name}'`);
      }
      signal.throwIfAborted();
      const reader = await connection.runAndReadAll(sql);
      const record = recordWriteSql(snowflakeSql);
      if (record) await this.load(record, 'memory');
      const created = /^\s*create schema (?:if not exists )?(?:\S+\.)?(\S+)\s*$/i.exec(snowflakeSql)?.[1];
      if (created) session.schema = resolveName(created);
      const types = reader.columnTypes().map(wireType);
      return {
        rowtype: types.map(({ type, scale = 0 }, at) => ({ name: shownName(reader.columnName(at)), type, scale })),
        rowset: reader
          .getRows()
          .map((row) => row.map((value, at) => (value === null ? null : types[at].encode(value)))),
      };
    } catch (error) {
      throw signal.aborted ? signal.reason : refusalOf(error);
    } finally {
      clearInterval(interrupter);
      if (session.transaction !== connection) connection.closeSync();
    }
  }

  close(): void {
    this.instance.closeSync();
  }

  private async connect({ database, schema, timezone, role = 'PUBLIC' }: SessionState): Promise<DuckDBConnection> {
    const connection = await this.instance.connect();
    const searchPath = (path: string) => connection.run(`set search_path = ${literal(`${path},memory.main`)}`);
    await connection.run(`set timezone = ${literal(timezone)}; set variable role = ${literal(role)}`);
    // As in Snowflake, a schema that does not exist is no obstacle to signing in.
    await searchPath(`${storedName(database)}.${storedName(schema)}`).catch(() => searchPath(`${DATABASE}.main`));
    return connection;
  }
}

function refusalOf(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  const [line = ''] = (error as Error).message.split('\n');
  const missing = /: (Table|Schema|Catalog) (?:with name )?"?([^"]*?)"? does not exist/.exec(line);
  if (missing) return notFound(`Object '${shownName(missing[2])}'`);
  const column = /(?:Referenced column|does not have a column named) "(.*?)"/.exec(line);
  if (column)
    return new Refusal('000904', `SQL compilation error:\ninvalid identifier '${shownName(column[1])}'`, '42000');
  return /^(Parser|Binder|Catalog)/.test(line) ? compilationError(line) : new Refusal('100038', line, '22018');
}

interface WireType {
  readonly type: string;
  readonly scale?: number;
  encode(value: DuckDBValue): string;
}

function wireType(type: DuckDBType): WireType {
  if (type.alias === 'JSON') return { type: 'variant', encode: String };
  switch (type.typeId) {
    case DuckDBTypeId.DECIMAL:
      return { type: 'fixed', scale: type.scale, encode: String };
    case DuckDBTypeId.FLOAT:
    case DuckDBTypeId.DOUBLE:
      return { type: 'real', encode: (value) => String(value).replace('Infinity', 'inf') };
    case DuckDBTypeId.BOOLEAN:
      return { type: 'boolean', encode: (value) => (value ? '1' : '0') };
    case DuckDBTypeId.DATE:
      return { type: 'date', encode: (value) => String((value as { days: number }).days) };
    case DuckDBTypeId.TIME:
      return { type: 'time', scale: 9, encode: seconds };
    case DuckDBTypeId.TIMESTAMP:
    case DuckDBTypeId.TIMESTAMP_NS:
      return { type: 'timestamp_ntz', scale: 9, encode: seconds };
    case DuckDBTypeId.TIMESTAMP_TZ:
      return { type: 'timestamp_ltz', scale: 9, encode: seconds };
    case DuckDBTypeId.BLOB:
      return { type: 'binary', encode: (value) => hex((value as { bytes: Uint8Array }).bytes) };
    default:
      return { type: /^U?[A-Z]*INT(EGER)?$/.test(String(type)) ? 'fixed' : 'text', encode: String };
  }
}

function seconds(value: DuckDBValue): string {
  const { micros = 0n, nanos = micros * 1000n } = value as { micros?: bigint; nanos?: bigint };
  const digits = String(nanos < 0n ? -nanos : nanos).padStart(10, '0');
  return `${nanos < 0n ? '-' : ''}${digits.slice(0, -9)}.${digits.slice(-9)}`;
}

function hex(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString('hex').toUpperCase();
}
