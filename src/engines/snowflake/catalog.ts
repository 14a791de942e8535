/**
 * Reads Snowflake's tables, their columns and when they were last written from `information_schema`, with one query for
 * each database.
 */

import { chunks, groupBy, unique } from '../../support/index.js';
import type {
  Catalog,
  Cell,
  ColumnInfo,
  LastModified,
  RunQuery,
  TableInfo,
  TableListing,
} from '../../warehouse/index.js';
import { type Relation, relationKey, WarehouseError } from '../../warehouse/index.js';
import { snowflakeDialect } from './dialect.js';
import { snowflakeKindOf } from './values.js';

const { quote, text } = snowflakeDialect;

/** Keeps a statement well under Snowflake's limits on lists and on size. */
const MAX_RELATIONS_PER_QUERY = 2000;

/**
 * SQL for `TableInfo.kind`. Dynamic and Iceberg tables are `other`, so their NOT NULL is not trusted: the one is
 * refreshed from a query, and another engine may write the other's files.
 */
const TABLE_KIND_SQL = `case
    when t.table_type in ('VIEW', 'MATERIALIZED VIEW') then 'view'
    when t.table_type = 'BASE TABLE' and t.is_dynamic = 'NO' and t.is_iceberg = 'NO' then 'table'
    else 'other' end`;

/** Positions in a row. Every query starts with the database, the schema, the name and the kind of the table. */
const ROW_COUNT_AT = 4;
const CURRENT_SCHEMA_AT = 5;
const COLUMN_FIELDS_AT = 6;

type Row = readonly Cell[];

export const snowflakeCatalog: Catalog = {
  describe: (query, relations) => lookUpTables(query, relations, describeSql, toTableInfo),

  lastModified: (query, relations) => lookUpTables(query, relations, lastModifiedSql, toLastModified),

  trackChanges: async (query) => (await import('./changes.js')).trackSnowflakeChanges(query),

  async list(query, { database, schema }) {
    const sql = `select t.table_catalog, t.table_schema, t.table_name, ${TABLE_KIND_SQL}
from ${informationSchema(database)}.tables t
where t.table_schema ${schema ? `= ${text(schema)}` : "<> 'INFORMATION_SCHEMA'"}
order by 2, 3`;
    return (await queryUnlessMissing(query, sql)).map(toListing);
  },
};

/**
 * Sends one query for each database, and gives `read` the rows of each table. The query must select the schema second,
 * the name third, and the current schema at `CURRENT_SCHEMA_AT`.
 */
async function lookUpTables<Result>(
  query: RunQuery,
  relations: readonly Relation[],
  sqlFor: (database: string | undefined, relations: readonly Relation[]) => string,
  read: (rows: readonly Row[]) => Result,
): Promise<(Result | undefined)[]> {
  const found = new Map<string, Result>();
  // A name with no schema has no database either.
  for (const [database, within] of groupBy(relations, (relation) =>
    relation.schema ? relation.database : undefined,
  )) {
    for (const batch of chunks(within, MAX_RELATIONS_PER_QUERY)) {
      const rows = await queryUnlessMissing(query, sqlFor(database, batch));
      const tables = groupBy(rows, ([, schema, name]) => relationKey({ schema: schema ?? '', name: name ?? '' }));
      const currentSchema = rows[0]?.[CURRENT_SCHEMA_AT] ?? undefined;
      for (const relation of batch) {
        const table = tables.get(relationKey({ schema: relation.schema ?? currentSchema, name: relation.name }));
        if (table) found.set(relationKey(relation), read(table));
      }
    }
  }
  return relations.map((relation) => found.get(relationKey(relation)));
}

function listNames(relations: readonly Relation[]): { schemas: string; names: string } {
  return {
    schemas: unique(relations.map(({ schema }) => (schema ? text(schema) : 'current_schema()'))).join(', '),
    names: unique(relations.map(({ name }) => text(name))).join(', '),
  };
}

function lastModifiedSql(database: string | undefined, relations: readonly Relation[]): string {
  const { schemas, names } = listNames(relations);
  const { toEpoch, epochNow } = snowflakeDialect.functions.time;
  return `select t.table_catalog, t.table_schema, t.table_name, ${TABLE_KIND_SQL},
  ${toEpoch('t.last_altered')}, current_schema(), ${epochNow}
from ${informationSchema(database)}.tables t
where t.table_schema in (${schemas}) and t.table_name in (${names})`;
}

function toLastModified([row = []]: readonly Row[]): LastModified {
  const [, , , , modifiedAt, , readAt] = row;
  const { kind } = toListing(row);
  return { kind, modifiedAt: modifiedAt && readAt ? BigInt(modifiedAt) : undefined, readAt: BigInt(readAt ?? 0) };
}

function informationSchema(database: string | undefined): string {
  return `${database ? `${quote(database)}.` : ''}information_schema`;
}

/** Both views are filtered by constants: unfiltered, Snowflake is slow, and refuses outright in a large database. */
function describeSql(database: string | undefined, relations: readonly Relation[]): string {
  const { schemas, names } = listNames(relations);
  return `select t.table_catalog, t.table_schema, t.table_name, ${TABLE_KIND_SQL},
  t.row_count, current_schema(), c.column_name, c.data_type, c.is_nullable,
  c.character_maximum_length, c.numeric_precision, c.numeric_scale, c.datetime_precision
from ${informationSchema(database)}.tables t
join ${informationSchema(database)}.columns c on c.table_schema = t.table_schema and c.table_name = t.table_name
where t.table_schema in (${schemas}) and t.table_name in (${names})
  and c.table_schema in (${schemas}) and c.table_name in (${names})
order by c.ordinal_position`;
}

/** A database that does not exist has no tables. */
async function queryUnlessMissing(query: RunQuery, sql: string): Promise<readonly Row[]> {
  try {
    return (await query(sql)).rows;
  } catch (error) {
    if (error instanceof WarehouseError && error.kind === 'missing') return [];
    throw error;
  }
}

function toListing([database, schema, name, kind]: Row): TableListing {
  return {
    relation: { database: database ?? undefined, schema: schema ?? undefined, name: name ?? '' },
    kind: kind === 'table' || kind === 'view' ? kind : 'other',
  };
}

function toTableInfo(rows: readonly Row[]): TableInfo {
  const [first = []] = rows;
  const listing = toListing(first);
  return {
    ...listing,
    columns: rows.map((row) => toColumnInfo(row.slice(COLUMN_FIELDS_AT), listing.kind)),
    // Snowflake records keys and does not enforce them.
    enforcedKeys: [],
    foreignKeys: [],
    prunable: true,
    estimatedRows: first[ROW_COUNT_AT] ? Number(first[ROW_COUNT_AT]) : undefined,
  };
}

function toColumnInfo(row: Row, table: TableInfo['kind']): ColumnInfo {
  const [name, dataType, nullable, length, precision, scale, secondDigits] = row;
  const type = dataType ?? '';
  const sized: Record<string, string> = { NUMBER: `NUMBER(${precision},${scale})`, TEXT: `VARCHAR(${length})` };
  // Nine digits of a second are the default.
  const size = length ?? (type.startsWith('TIME') && secondDigits !== '9' ? secondDigits : undefined);
  return {
    name: name ?? '',
    type: sized[type] ?? (size ? `${type}(${size})` : type),
    kind: snowflakeKindOf(type, Number(scale)),
    neverNull: table === 'table' && nullable === 'NO',
    // Any column may have a case-insensitive collation, and the information schema does not promise to show it.
    comparesByBytes: false,
  };
}
