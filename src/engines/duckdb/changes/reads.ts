/**
 * Follows a DuckDB query through its views and macros to the database files and data files that it reads. A name is
 * taken to mean everything so named in any schema, which needs no search path.
 */
import { FILES_DATABASE, type FileTable } from '../../../data-files/index.js';
import { groupBy } from '../../../support/index.js';
import { batchByTick, DoubtError, type RunQuery } from '../../../warehouse/index.js';
import { duckdbDialect } from '../dialect.js';
import type { DuckdbSettings } from '../settings.js';
import { FILE_READER, listQueryNames, type QueryNames } from './syntax-tree.js';

const { text } = duckdbDialect;

/** Table functions whose rows come from their arguments alone. */
const PURE_TABLE_FUNCTIONS = ['range', 'generate_series', 'unnest', 'json_each', 'json_tree'];

const CLOCK_FUNCTION = /^(now|today|(get_)?current_(local)?(date|time|timestamp)|transaction_timestamp)$/;

/** Functions that DuckDB calls consistent, though they read the session, the catalog or a sample. */
const IMPURE_FUNCTION = /^(current_|getvariable$|getenv$|json_serialize_plan$|reservoir_quantile$)/;

/** One call, whose arguments call nothing. */
const PLAIN_CALL = /^(\w+)\s*\([^()]*\)\s*$/;

/** A table, a view, a function or a type in DuckDB's catalog. */
interface CatalogEntry {
  readonly kind: 'relation' | 'function' | 'table function' | 'type';
  readonly name: string;
  readonly database: string;
  readonly schema: string;
  readonly isInternal: boolean;
  /** False for a function that is not consistent, and for a table with a generated column. */
  readonly isPure: boolean;
  /** The query of a view or a macro. */
  readonly sql: string | null;
}

/** `error` is volatile only so that it is not evaluated early. */
const ENTRIES_SQL = `select to_json({kind: kind, name: lower(name), database: database_name, schema: schema_name,
    isInternal: internal, isPure: pure, sql: query})
  from (
    select 'relation' as kind, table_name as name, database_name, schema_name, internal,
      sql not ilike '%generated always%' as pure, null as query from duckdb_tables()
    union select 'relation', view_name, database_name, schema_name, internal, true, sql from duckdb_views()
    union select if(function_type like 'table%', 'table function', 'function'), function_name, database_name, schema_name,
      internal, coalesce(stability, 'CONSISTENT') = 'CONSISTENT' or function_name = 'error',
      if(function_type = 'macro', 'select ' || macro_definition, macro_definition) from duckdb_functions()
    union select 'type', '', database_name, schema_name, false, true, null from duckdb_types() where not internal)
  where database_name <> '${FILES_DATABASE}' order by all`;

/** What a query reads. It grows as the query is followed. */
interface DuckdbReads {
  readonly databases: Set<string>;
  readonly files: Set<FileTable>;
  readonly paths: Set<string>;
  /** The entries that its names may mean. */
  readonly entries: Set<CatalogEntry>;
}

/** Returns a function that finds what one query reads. */
export async function createReadsFinder(
  query: RunQuery,
  { files }: DuckdbSettings,
): Promise<(sql: string) => Promise<DuckdbReads>> {
  const { rows } = await query(ENTRIES_SQL);
  const entries = rows.map(([json]): CatalogEntry => JSON.parse(json ?? ''));
  const byName = groupBy(entries, ({ kind, name }) => `${kind} ${name}`);
  const named = (kind: CatalogEntry['kind'], name: string): CatalogEntry[] => byName.get(`${kind} ${name}`) ?? [];
  const parse = createParser(query);

  async function follow(sql: string, reads: DuckdbReads): Promise<void> {
    const { tables, functions, tableFunctions, commonTables, paths } = await parse(sql);
    for (const path of paths) {
      const name = path.toLowerCase();
      if (named('relation', name).length > 0 || files.named(name))
        throw new DoubtError('a table has the name of a file');
      reads.paths.add(path);
    }
    const found: CatalogEntry[] = [];
    for (const { schema, name } of tables) {
      // The catalog's views are reached by their schema, or without one if they are on every search path.
      const relations = named('relation', name).filter(
        (entry) => !entry.isInternal || entry.schema !== 'information_schema' || schema === entry.schema,
      );
      const file = files.named(name);
      if (relations.some(({ isInternal }) => isInternal)) throw new DoubtError(`${name} is a system catalog`);
      // DuckDB takes a name that it does not know for the path of a file.
      const isCommonTable = commonTables.has(name) && !schema && !name.includes('.');
      if (relations.length === 0 && !file && !isCommonTable)
        throw new DoubtError('it reads a name that is neither a table nor a data file');
      if (file) reads.files.add(requirePlainReader(file));
      found.push(...relations);
    }
    for (const name of tableFunctions) {
      const candidates = named('table function', name);
      if (
        candidates.some(({ isInternal }) => isInternal) &&
        !PURE_TABLE_FUNCTIONS.includes(name) &&
        !FILE_READER.test(name)
      ) {
        throw new DoubtError(`it reads ${name}(), which dq cannot see into`);
      }
      found.push(...candidates);
    }
    for (const name of functions) {
      if (CLOCK_FUNCTION.test(name)) throw new DoubtError('it reads the clock');
      if (IMPURE_FUNCTION.test(name)) throw new DoubtError(`it calls ${name}(), which is not immutable`);
      found.push(...named('function', name));
    }
    for (const entry of found) await followEntry(entry, reads);
  }

  async function followEntry(entry: CatalogEntry, reads: DuckdbReads): Promise<void> {
    const { kind, name, database, isInternal, isPure, sql } = entry;
    if (reads.entries.has(entry)) return;
    reads.entries.add(entry);
    if (!isPure) {
      throw new DoubtError(
        kind === 'relation' ? `${name} has a generated column` : `it calls ${name}(), which is not immutable`,
      );
    }
    if (!isInternal) reads.databases.add(database);
    if (sql !== null) await follow(kind === 'relation' ? queryOfView(sql) : sql, reads);
  }

  return async (sql) => {
    // A cast may name a type of any database.
    const databases = new Set(named('type', '').map(({ database }) => database));
    const reads: DuckdbReads = { databases, files: new Set(), paths: new Set(), entries: new Set() };
    await follow(sql, reads);
    return reads;
  };
}

/** Parses each query once. The queries of one tick share a statement. */
function createParser(query: RunQuery): (sql: string) => Promise<QueryNames> {
  const serialize = batchByTick(async (queries: readonly string[]) => {
    const values = queries.map((sql, at) => `(${at}, ${text(sql)})`).join(', ');
    const tree = 'json_serialize_sql(sql, skip_null := true, skip_empty := true)';
    return (await query(`select ${tree} from (values ${values}) as queries(position, sql) order by position`)).rows;
  });
  const parsed = new Map<string, Promise<QueryNames>>();
  return (sql) => {
    const names = parsed.get(sql) ?? serialize(sql).then((row) => listQueryNames(row?.[0] ?? 'null'));
    parsed.set(sql, names);
    return names;
  };
}

/** What follows the `AS` of `CREATE VIEW name (columns) AS`, as DuckDB writes it. */
function queryOfView(statement: string): string {
  return statement.replace(/^CREATE (?:"[^"]*"|[^"])*? AS /, '');
}

function requirePlainReader(table: FileTable): FileTable {
  const { call } = table.source;
  const [, reader = ''] = PLAIN_CALL.exec(call?.fragments.join('') ?? '') ?? [];
  if (!call || (call.paths.length > 0 && FILE_READER.test(reader))) return table;
  throw new DoubtError(`${table.relation.name} is read by SQL that dq cannot see into`);
}
