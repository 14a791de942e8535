/**
 * Describes and lists Redshift's tables from its `svv_` views, which include late-binding views, external tables and
 * other databases. It reports no guarantee: keys are not enforced, and a masking policy can put NULL in any column.
 */
import type { Catalog, Cell, Relation, RunQuery, TableInfo, TableListing } from '../../warehouse/index.js';
import { type DeclaredKeys, readDeclaredKeys } from './declared-keys.js';
import { redshiftDialect } from './dialect.js';
import { redshiftKindOfName } from './type-names.js';

/** The views for the session's database, and those for all databases, which are slower. */
const OWN = { tables: 'svv_tables', columns: 'svv_columns', database: 'table_catalog', schema: 'table_schema' };
const ALL = { tables: 'svv_all_tables', columns: 'svv_all_columns', database: 'database_name', schema: 'schema_name' };

const SYSTEM_SCHEMA = /^(pg_|(information_schema|catalog_history)$)/;

/** How the session resolves a name. */
interface NameRules {
  readonly database: string;
  readonly searchPath: readonly string[];
  /** The stored name that a quoted name means. */
  resolve(name: string): string;
}

const { text, fold } = redshiftDialect;

export const redshiftCatalog: Catalog = {
  async describe(query, relations) {
    const rules = await readNameRules(query);
    const candidates = relations.map((relation) => candidatesOf(relation, rules));
    const databases = new Set(candidates.flat().map(({ database }) => database));
    const described = await Promise.all(
      [...databases].map((database) => {
        const wanted = candidates.flat().filter((relation) => relation.database === database);
        return describeDatabase(query, database === rules.database, wanted);
      }),
    );
    const tables = new Map(described.flat().map((table) => [keyOf(table.relation), table]));
    return candidates.map((places) => places.map((place) => tables.get(keyOf(place))).find(Boolean));
  },

  async list(query, within) {
    const { database: own, resolve } = await readNameRules(query);
    const database = within.database ? resolve(within.database) : own;
    const views = database === own ? OWN : ALL;
    const inSchema = within.schema === undefined ? '' : ` and ${views.schema} = ${text(resolve(within.schema))}`;
    const tables = await listTables(query, views, `${views.database} = ${text(database)}${inSchema}`);
    return tables.filter(({ relation }) => within.schema !== undefined || !SYSTEM_SCHEMA.test(relation.schema ?? ''));
  },
};

/** CURRENT_SCHEMAS cannot share a query with a table. The alias shows whether quoted names keep their case. */
async function readNameRules(query: RunQuery): Promise<NameRules> {
  const { columns, rows } = await query('select current_database() as "Name", current_schemas(false)');
  const [database, path] = rows[0] ?? [];
  const schemas = path?.slice(1, -1).match(/"(?:[^"\\]|\\.)*"|[^,]+/gs) ?? [];
  return {
    database: database ?? '',
    searchPath: schemas.map((item) => item.replace(/\\(.)|"/gs, '$1')),
    resolve: columns[0]?.name === 'Name' ? (name) => name : fold,
  };
}

/** The stored names that a relation may mean, in the order that Redshift tries them. */
function candidatesOf({ database, schema, name }: Relation, rules: NameRules): Required<Relation>[] {
  const { resolve } = rules;
  return (schema ? [resolve(schema)] : rules.searchPath).map((candidate) => ({
    database: schema && database ? resolve(database) : rules.database,
    schema: candidate,
    name: resolve(name),
  }));
}

async function describeDatabase(
  query: RunQuery,
  isOwn: boolean,
  wanted: readonly Required<Relation>[],
): Promise<TableInfo[]> {
  const views = isOwn ? OWN : ALL;
  const isWanted = (column: string, part: keyof Relation): string =>
    `${column} in (${[...new Set(wanted.map((relation) => text(relation[part])))].join(', ')})`;
  const where = `${isWanted(views.database, 'database')} and ${isWanted(views.schema, 'schema')} and ${isWanted('table_name', 'name')}`;
  const [tables, { rows }, keysOf] = await Promise.all([
    listTables(query, views, where),
    query(`select ${views.schema}, table_name, column_name, data_type,
  character_maximum_length, numeric_precision, numeric_scale
from ${views.columns} where ${where} order by ordinal_position`),
    isOwn
      ? readDeclaredKeys(query, `${isWanted('n.nspname', 'schema')} and ${isWanted('c.relname', 'name')}`)
      : undefined,
  ]);
  return tables.map((table) => {
    const { relation, kind } = table;
    const columns = rows.filter(([schema, name]) => schema === relation.schema && name === relation.name);
    return toTableInfo(table, columns, kind === 'table' ? keysOf?.(relation) : undefined);
  });
}

/** Without `keys`, any column may be part of one: that of a table under a view, or of one in another database. */
function toTableInfo(table: TableListing, columns: readonly (readonly Cell[])[], keys?: DeclaredKeys): TableInfo {
  return {
    ...table,
    columns: columns.map(([, , name, ...typeParts]) => {
      const type = typeOf(typeParts);
      return {
        name: String(name),
        type,
        kind: redshiftKindOfName(type),
        neverNull: false,
        comparesByBytes: false,
        inUnenforcedKey: keys?.columns.has(String(name)) ?? true,
      };
    }),
    enforcedKeys: [],
    foreignKeys: keys?.foreignKeys ?? [],
    prunable: true,
  };
}

/** The type with its size. That of a late-binding view or an external table may have it already. */
function typeOf([name, length, precision, scale]: readonly Cell[]): string {
  if (name === 'numeric' && precision) return `${name}(${precision},${scale ?? 0})`;
  return /^(character|character varying|binary varying)$/.test(name ?? '') && Number(length) > 0
    ? `${name}(${length})`
    : String(name);
}

async function listTables(query: RunQuery, views: typeof OWN, where: string): Promise<TableListing[]> {
  const { rows } = await query(
    `select ${views.database}, ${views.schema}, table_name, table_type from ${views.tables} where ${where} order by 2, 3`,
  );
  return rows.map(([database, schema, name, type]) => ({
    relation: { database: String(database), schema: String(schema), name: String(name) },
    kind: kindOf(type ?? ''),
  }));
}

function kindOf(tableType: string): TableInfo['kind'] {
  if (/^(BASE )?TABLE$/.test(tableType)) return 'table';
  return tableType.includes('VIEW') ? 'view' : 'other';
}

function keyOf({ database, schema, name }: Relation): string {
  return JSON.stringify([database, schema, name]);
}
