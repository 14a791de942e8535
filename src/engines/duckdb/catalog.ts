/**
 * Describes and lists DuckDB's tables, views and data files. Stored tables are read from the `duckdb_*()` functions;
 * views and files are described by a query.
 */
import { existsSync } from 'node:fs';
import { FILES_DATABASE } from '../../data-files/index.js';
import { unique } from '../../support/index.js';
import type {
  Catalog,
  ForeignKey,
  Relation,
  RunQuery,
  TableDescription,
  TableInfo,
  TableListing,
} from '../../warehouse/index.js';
import { relationSql, toWarehouseError } from '../../warehouse/index.js';
import { duckdbDialect } from './dialect.js';
import { type DuckdbSettings, IN_MEMORY } from './settings.js';
import { duckdbKindOf } from './values.js';

const { text } = duckdbDialect;

interface StoredTable {
  readonly relation: Required<Relation>;
  readonly kind: 'table' | 'view';
  readonly rows: number | null;
  /** Whether its text could compare by a collation. DuckDB's catalog does not say which column has one. */
  readonly collated: boolean;
  readonly columns: readonly { name: string; type: string; nullable: boolean }[] | null;
  readonly keys: readonly { columns: string[]; parent: string | null; parentColumns: string[] }[] | null;
}

const RELATIONS_SQL = `(
  select database_name, schema_name, table_name, table_oid, 'table' as kind, estimated_size, sql
  from duckdb_tables() where not internal and not temporary
  union all
  select database_name, schema_name, view_name, view_oid, 'view', null, sql
  from duckdb_views() where not internal and not temporary)`;

export function duckdbCatalog(settings: DuckdbSettings): Catalog {
  const { main } = settings;
  const isFile = (relation: Relation): boolean => relation.database === FILES_DATABASE;

  /** The first match along the session's search path, as a statement would find it. */
  function locate(relation: Relation, stored: readonly StoredTable[]): StoredTable | undefined {
    const database = relation.database ?? settings.database;
    return (relation.schema ? [relation.schema] : [settings.schema, 'main'])
      .map((schema) => caseInsensitiveKey({ database, schema, name: relation.name }))
      .flatMap((wanted) => stored.filter((table) => caseInsensitiveKey(table.relation) === wanted))[0];
  }

  async function describe(query: RunQuery, relations: readonly Relation[]): Promise<TableDescription[]> {
    const inDatabase = relations.filter((relation) => !isFile(relation));
    const stored = await fetchStoredTables(query, inDatabase);
    const describeOne = async (relation: Relation): Promise<TableInfo | undefined> => {
      const table = isFile(relation) ? undefined : locate(relation, stored);
      if (table) return table.kind === 'table' ? toTableInfo(table) : describeBySelect(query, table.relation, 'view');
      const file = isFile(relation) || !relation.schema ? settings.files.named(relation.name) : undefined;
      // If the database file is missing, querying the table reports that, which is more useful than "no such table".
      if (!file && main.path !== IN_MEMORY && !existsSync(main.path)) return describeBySelect(query, relation, 'view');
      return file && describeBySelect(query, file.relation, 'table', { isPlainFile: !file.source.call });
    };
    return Promise.all(relations.map((relation) => describeOne(relation).catch(toWarehouseError)));
  }

  async function list(query: RunQuery, within: Omit<Relation, 'name'>): Promise<TableListing[]> {
    const { rows } = await query(
      `select database_name, schema_name, table_name, kind from ${RELATIONS_SQL}
       where database_name <> '${FILES_DATABASE}' order by all`,
    );
    const stored = rows.map(
      ([database, schema, name, kind]): TableListing => ({
        relation: { database: database ?? '', schema: schema ?? '', name: name ?? '' },
        kind: kind === 'view' ? 'view' : 'table',
      }),
    );
    const files = settings.files.all.map(({ relation }): TableListing => ({ relation, kind: 'table' }));
    const inside = (relation: Omit<Relation, 'name'>): boolean =>
      (['database', 'schema'] as const).every(
        (part) => !within[part] || within[part].toLowerCase() === relation[part]?.toLowerCase(),
      );
    // Bare names reach file tables, so they are listed with the default schema too.
    return [
      ...stored.filter(({ relation }) => inside(relation)),
      ...files.filter(({ relation }) => inside(relation) || inside(settings)),
    ];
  }

  return { describe, list };
}

function caseInsensitiveKey({ database, schema, name }: Required<Relation>): string {
  return JSON.stringify([database, schema, name]).toLowerCase();
}

async function fetchStoredTables(query: RunQuery, relations: readonly Relation[]): Promise<StoredTable[]> {
  if (relations.length === 0) return [];
  const names = unique(relations.map(({ name }) => `lower(${text(name)})`)).join(', ');
  const { rows } = await query(
    `select to_json({
       relation: {database: r.database_name, schema: r.schema_name, name: r.table_name},
       kind: r.kind,
       rows: r.estimated_size,
       collated: r.sql ilike '%collate%' or current_setting('default_collation') <> '',
       columns: (select list({name: column_name, type: data_type, nullable: is_nullable} order by column_index)
                 from duckdb_columns() c where c.database_name = r.database_name and c.table_oid = r.table_oid),
       keys: (select list({columns: constraint_column_names, parent: referenced_table,
                           parentColumns: referenced_column_names} order by constraint_index)
              from duckdb_constraints() k where k.database_name = r.database_name and k.table_oid = r.table_oid
                and constraint_type in ('PRIMARY KEY', 'UNIQUE', 'FOREIGN KEY'))})
     from ${RELATIONS_SQL} as r where lower(r.table_name) in (${names})`,
  );
  return rows.map(([json]) => JSON.parse(json ?? 'null') as StoredTable);
}

function toTableInfo({ relation, rows, collated, ...table }: StoredTable): TableInfo {
  const columns = (table.columns ?? []).map(({ name, type, nullable }) => ({
    name,
    type,
    kind: duckdbKindOf(type),
    neverNull: !nullable,
    comparesByBytes: type === 'VARCHAR' && !collated,
  }));
  // A unique index tells values apart by their bytes, whereas GROUP BY follows a collation. So a key counts as enforced
  // only if the two agree on all of its columns.
  const comparedByBytes = new Set(
    columns
      .filter(({ kind, comparesByBytes }) => comparesByBytes || !['text', 'float', 'other'].includes(kind))
      .map(({ name }) => name),
  );
  const keys = table.keys ?? [];
  return {
    relation,
    kind: 'table',
    columns,
    enforcedKeys: keys
      .filter((key) => !key.parent && key.columns.every((name) => comparedByBytes.has(name)))
      .map((key) => key.columns),
    foreignKeys: keys.flatMap(({ columns, parent, parentColumns }): ForeignKey[] =>
      parent ? [{ columns, parent: { ...relation, name: parent }, parentColumns }] : [],
    ),
    prunable: true,
    estimatedRows: rows ?? undefined,
  };
}

/**
 * Describes a view or a file as a SELECT sees it. The catalog has only the columns that a view had when it was created.
 * `isPlainFile` says that the file is read by its path, and not through a table function call that the user wrote.
 */
async function describeBySelect(
  query: RunQuery,
  relation: Relation,
  kind: TableInfo['kind'],
  { isPlainFile = false } = {},
): Promise<TableInfo> {
  const { rows } = await query(
    `select column_name, column_type, current_setting('default_collation') = ''
     from (describe select * from ${relationSql(duckdbDialect, relation)})`,
  );
  const columns = rows.map(([name, type, uncollated]) => ({
    name: name ?? '',
    type: type ?? '',
    kind: duckdbKindOf(type ?? ''),
    neverNull: false,
    // A user's own SQL may give a column a collation.
    comparesByBytes: isPlainFile && type === 'VARCHAR' && uncollated === 'true',
  }));
  return { relation, kind, columns, enforcedKeys: [], foreignKeys: [], prunable: true };
}
