/** Describes and lists BigQuery tables from their metadata. */
import type { Catalog, ColumnInfo, Relation, RunQuery, TableInfo, TableListing } from '../../warehouse/index.js';
import { WarehouseError } from '../../warehouse/index.js';
import type { SchemaField, TableReference } from './api.js';
import { requestMetadata } from './metadata.js';
import { bigqueryTime } from './time.js';
import { bigqueryKindOf, bigqueryTypeOf } from './values.js';

interface TableResource {
  readonly tableReference: TableReference;
  readonly type?: string;
  readonly schema?: { readonly fields?: readonly SchemaField[] };
  readonly numRows?: string;
  /** In milliseconds since 1970. */
  readonly lastModifiedTime?: string;
  readonly tableConstraints?: {
    readonly primaryKey?: { readonly columns?: readonly string[] };
    readonly foreignKeys?: readonly DeclaredReference[];
  };
}

interface DeclaredReference {
  readonly referencedTable: TableReference;
  readonly columnReferences: readonly { readonly referencingColumn: string; readonly referencedColumn: string }[];
}

interface DatasetList {
  readonly datasets?: readonly { readonly datasetReference: { readonly datasetId: string } }[];
}

export const bigqueryCatalog: Catalog = {
  async describe(query, relations) {
    const tables = await fetchTables(query, relations);
    return tables.map((table) => (table instanceof WarehouseError ? table : table && toTableInfo(table)));
  },

  /** For anything but a table, the recorded time is that of its definition. */
  async lastModified(query, relations) {
    const tables = await fetchTables(query, relations);
    const { rows } = await query(`select ${bigqueryTime.epochNow}`);
    return tables.map((table) => {
      if (table instanceof WarehouseError) throw table;
      if (!table) return undefined;
      const { kind } = toListing(table);
      const modifiedAt =
        kind === 'table' && table.lastModifiedTime ? BigInt(table.lastModifiedTime) * 1000n : undefined;
      return { kind, modifiedAt, readAt: BigInt(String(rows[0]?.[0])) };
    });
  },

  async list(query, { database = '', schema }) {
    const datasets = schema ? [schema] : await listDatasets(query, database);
    const paths = datasets.map((dataset) => [database, 'datasets', dataset, 'tables']);
    const answers = await requestMetadata<{ readonly tables?: readonly TableResource[] }>(query, paths);
    const denied = schema && answers[0]?.denied;
    if (denied) throw new WarehouseError('denied', denied);
    return answers.flatMap(({ pages }) => pages.flatMap(({ tables = [] }) => tables.map(toListing)));
  },
};

/** For each relation: its resource, an error if it may not be seen, or undefined if it does not exist. */
async function fetchTables(
  query: RunQuery,
  relations: readonly Relation[],
): Promise<(TableResource | WarehouseError | undefined)[]> {
  // There is no default dataset, so a name without one is no table.
  const named = relations.filter(({ schema }) => schema);
  const paths = named.map(({ database = '', schema = '', name }) => [database, 'datasets', schema, 'tables', name]);
  const answers = await requestMetadata<TableResource>(query, paths);
  const answerOf = new Map(named.map((relation, at) => [relation, answers[at]]));
  return relations.map((relation) => {
    const answer = answerOf.get(relation);
    return answer?.denied === undefined ? answer?.pages[0] : new WarehouseError('denied', answer.denied);
  });
}

async function listDatasets(query: RunQuery, project: string): Promise<string[]> {
  const [{ pages = [], denied = undefined } = {}] = await requestMetadata<DatasetList>(query, [[project, 'datasets']]);
  if (denied) throw new WarehouseError('denied', denied);
  return pages.flatMap(({ datasets = [] }) => datasets.map(({ datasetReference }) => datasetReference.datasetId));
}

function toRelation({ projectId, datasetId, tableId }: TableReference): Relation {
  return { database: projectId, schema: datasetId, name: tableId };
}

function toListing({ tableReference, type = '' }: TableResource): TableListing {
  const otherKind = type.endsWith('VIEW') ? 'view' : 'other';
  return { relation: toRelation(tableReference), kind: type === 'TABLE' ? 'table' : otherKind };
}

function toTableInfo(table: TableResource): TableInfo {
  const listing = toListing(table);
  const isTable = listing.kind === 'table';
  const { primaryKey, foreignKeys = [] } = table.tableConstraints ?? {};
  const references = foreignKeys.map(({ referencedTable, columnReferences }) => ({
    columns: columnReferences.map(({ referencingColumn }) => referencingColumn),
    parent: toRelation(referencedTable),
    parentColumns: columnReferences.map(({ referencedColumn }) => referencedColumn),
  }));
  const keyColumns = [...(primaryKey?.columns ?? []), ...references.flatMap(({ columns }) => columns)];
  return {
    ...listing,
    columns: (table.schema?.fields ?? []).map(
      (field): ColumnInfo => ({
        name: field.name,
        type: bigqueryTypeOf(field),
        kind: bigqueryKindOf(field),
        neverNull: isTable && field.mode === 'REQUIRED',
        comparesByBytes: isTable && bigqueryKindOf(field) === 'text' && !field.collation,
        ...(keyColumns.includes(field.name) && { inUnenforcedKey: true }),
      }),
    ),
    // BigQuery records keys and does not enforce them.
    enforcedKeys: [],
    foreignKeys: references,
    prunable: true,
    estimatedRows: isTable && table.numRows ? Number(table.numRows) : undefined,
  };
}
