/** The stand-in's database: a DuckDB that runs translated Databricks SQL, and writes values as the API does. */
import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { writtenTable } from '../support/written-table.js';
import { databricksType } from './functions.js';
import { Refusal, translate } from './translate.js';

export const CATALOG = 'dq';

export interface Result {
  readonly columns: { name: string; type_text: string }[];
  readonly rows: (string | null)[][];
}

const SET_UP = `
attach ':memory:' as ${CATALOG};
attach ':memory:' as hive_metastore;
create view unity_tables as
  select database_name as table_catalog, lower(schema_name) as table_schema, lower(table_name) as table_name,
    'MANAGED' as table_type, comment, table_oid as oid from duckdb_tables()
  union all select database_name, lower(schema_name), lower(view_name), 'VIEW', comment, view_oid from duckdb_views()
    where not internal and database_name <> 'memory';
create view unity_schemata as select database_name as catalog_name, schema_name from duckdb_schemas();
create table history (name varchar, "timestamp" timestamptz, operation varchar);`;

const ERROR_CLASSES: readonly (readonly [RegExp, string])[] = [
  [/No catalog \+ schema named/, 'SCHEMA_NOT_FOUND'],
  [/(Table|Schema|Catalog) .*does not exist/, 'TABLE_OR_VIEW_NOT_FOUND'],
  [/^Conversion/, 'CAST_INVALID_INPUT'],
  [/^Parser/, 'PARSE_SYNTAX_ERROR'],
];

export class Database {
  /** The warehouse's settings, which no statement can change. */
  isAnsi = true;
  timezone = 'Etc/UTC';
  user = 'dq@example.com';
  /** More rows of `describe table extended`, or other values for its own, by the table's name. */
  readonly details = new Map<string, Record<string, string>>();
  /** Statements that match are refused, as for a missing grant, or for time travel under a policy. */
  denied?: RegExp;

  private constructor(private readonly instance: DuckDBInstance) {}

  static async open(): Promise<Database> {
    const instance = await DuckDBInstance.create(':memory:', {
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
      default_null_order: 'nulls_first_on_asc_last_on_desc',
      threads: '1',
    });
    const database = new Database(instance);
    await database.load(SET_UP);
    return database;
  }

  /** Runs DuckDB's own SQL. The table `history` holds what `describe history` gives, by the table's name. */
  async load(sql: string): Promise<void> {
    const connection = await this.instance.connect();
    await connection.run(sql).finally(() => connection.closeSync());
  }

  async run(statement: string, catalog = CATALOG, schema = 'main'): Promise<Result> {
    const connection = await this.instance.connect();
    try {
      await connection.run(`use "${catalog}"."${schema}"; set timezone = '${this.timezone}'`);
      if (this.denied?.test(statement)) throw new Refusal('[INSUFFICIENT_PERMISSIONS] Insufficient privileges.');
      const described = /^describe table extended (.*)$/s.exec(statement)?.[1];
      if (described) return await describe(connection, translate(described, true), this.details);
      const newest = /^describe history \S*`(\w+)` limit 1$/.exec(statement)?.[1];
      if (newest) return await select(connection, newestVersionSql(newest));
      const result = await select(connection, translate(withoutCommands(statement, this.user), this.isAnsi));
      await this.recordWrite(connection, statement, `${catalog}.${schema}`);
      return result;
    } catch (error) {
      if (error instanceof Refusal) throw error;
      const [line] = (error as Error).message.split('\n');
      throw new Refusal(`[${ERROR_CLASSES.find(([pattern]) => pattern.test(line))?.[1] ?? 'ANALYSIS_ERROR'}] ${line}`);
    } finally {
      connection.closeSync();
    }
  }

  close(): void {
    this.instance.closeSync();
  }

  /** A view keeps its text and the schema of the session that made it. A table gains a version. */
  private async recordWrite(connection: DuckDBConnection, statement: string, namespace: string): Promise<void> {
    const { verb, name, isDml } = writtenTable(statement) ?? {};
    if (!name) return;
    const query = /^\s*create (?:or replace )?view .*?\bas\s+(.*)$/is.exec(statement)?.[1];
    if (query) this.details.set(name, { 'View Text': query, 'View Catalog and Namespace': namespace });
    else if (verb === 'drop') {
      this.details.delete(name);
      await connection.run('delete from memory.main.history where name = $1', [name]);
    } else {
      const operation = isDml ? verb.replace('insert', 'write') : `${verb} table`;
      await connection.run('insert into memory.main.history values ($1, now(), $2)', [name, operation.toUpperCase()]);
    }
  }
}

function newestVersionSql(table: string): string {
  return `select count(*) - 1 as version, max("timestamp") as "timestamp" from memory.main.history
    where name = '${table.toLowerCase()}' having count(*) > 0`;
}

/** Turns the other commands that dq uses into queries. */
function withoutCommands(statement: string, user: string): string {
  return statement
    .replace(/ version as of \d+(?= where 1 = 0)/g, '')
    .replace('current_catalog(), current_schema(), current_user()', `current_catalog, current_schema, '${user}'`)
    .replace(/\(describe history \S*`(\w+)`\)/, "(select * from memory.main.history where name = '$1')")
    .replace(
      /^show tables in `(\w+)`\.`(\w+)`$/,
      "select table_schema, table_name, false from memory.main.unity_tables where table_catalog = '$1' and table_schema = '$2'",
    );
}

async function select(connection: DuckDBConnection, sql: string): Promise<Result> {
  const reader = await connection.runAndReadAll(sql);
  const types = reader.columnTypes().map((type) => databricksType(String(type)));
  return {
    columns: types.map((type, at) => ({ name: reader.columnName(at), type_text: type.toUpperCase() })),
    rows: reader.getRows().map((row) => row.map((value, at) => (value === null ? null : encode(value, types[at])))),
  };
}

function encode(value, type: string): string {
  if (type === 'binary') return Buffer.from(value.bytes).toString('base64');
  if (type === 'double' || type === 'float') {
    const shown = type === 'float' ? Number(value.toPrecision(7)) : value;
    return String(shown).replace(/^-?\d+$/, '$&.0');
  }
  if (!type.startsWith('timestamp')) return String(value);
  const text = new Date(Number(value.micros / 1000n)).toISOString();
  return type === 'timestamp' ? text : text.slice(0, -1);
}

async function describe(connection: DuckDBConnection, table: string, more: Database['details']): Promise<Result> {
  const columns = (await select(connection, `describe ${table}`)).rows;
  const parts = [...table.matchAll(/"((?:[^"]|"")*)"/g)].map(([, part]) => part.replaceAll('""', '"').toLowerCase());
  const found = await connection.runAndReadAll(
    'from memory.main.unity_tables where table_name = $1 and table_schema = coalesce($2, current_schema())',
    [parts.at(-1) ?? null, parts.at(-2) ?? null],
  );
  const [[catalog, schema, name, kind, , oid]] = found.getRows();
  const details = {
    Catalog: catalog,
    Database: schema,
    Table: name,
    Type: kind,
    Provider: 'delta',
    Location: `memory://${oid}`,
    ...more.get(String(name)),
  };
  return {
    columns: ['col_name', 'data_type'].map((column) => ({ name: column, type_text: 'STRING' })),
    rows: [
      ...columns.map(([column, type]) => [column, databricksType(String(type))]),
      ['', ''],
      ['# Detailed Table Information', ''],
      ...Object.entries(details).map(([key, value]) => [key, String(value)]),
    ],
  };
}
