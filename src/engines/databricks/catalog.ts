/**
 * Describes and lists Databricks tables. It uses `describe table`, which works in Unity Catalog and in the Hive
 * metastore alike. It reports no guarantees: keys are not enforced, and the output does not show NOT NULL.
 */
import type {
  Catalog,
  ColumnInfo,
  LastModified,
  Relation,
  RunQuery,
  TableDescription,
  TableInfo,
  TableListing,
} from '../../warehouse/index.js';
import { relationSql, WarehouseError } from '../../warehouse/index.js';
import { databricksDialect } from './dialect.js';
import { databricksName, databricksText } from './literals.js';
import { databricksTime } from './time.js';
import { databricksKindOf } from './values.js';

/** The operations in a Delta table's history that load or change rows. OPTIMIZE and VACUUM, for example, do not. */
const WRITING_OPERATIONS =
  '^(WRITE|MERGE|UPDATE|DELETE|TRUNCATE|RESTORE|CLONE|COPY INTO|STREAMING UPDATE|.* AS SELECT)$';

interface DescribedTable extends TableInfo {
  readonly isDelta: boolean;
}

export const databricksCatalog: Catalog = {
  describe: (query, relations): Promise<TableDescription[]> =>
    Promise.all(
      relations.map((relation) =>
        describeTable(query, relation).catch((error: unknown) => {
          if (error instanceof WarehouseError && (error.kind === 'denied' || error.kind === 'sql')) return error;
          throw error;
        }),
      ),
    ),

  lastModified: (query, relations) => Promise.all(relations.map((relation) => readLastWrite(query, relation))),

  async list(query, { database, schema }) {
    const within = schema ? `= ${databricksText(schema.toLowerCase())}` : "<> 'information_schema'";
    const tables = databricksDialect.functions.informationSchema('tables', database ?? '');
    const columns = 'table_catalog, table_schema, table_name, table_type';
    const listed = await unlessMissing(
      query(`select ${columns} from ${tables} where table_schema ${within} order by 2, 3`),
    );
    if (!listed) return showTables(query, database, schema);
    return listed.rows.map(([catalog, inSchema, name, type]) => ({
      relation: { database: String(catalog), schema: String(inSchema), name: String(name) },
      kind: toKind(type),
    }));
  },
};

function unlessMissing<Result>(work: Promise<Result>): Promise<Result | undefined> {
  return work.catch((error: unknown) => {
    if (error instanceof WarehouseError && error.kind === 'missing') return undefined;
    throw error;
  });
}

function toKind(type: string | null | undefined): TableInfo['kind'] {
  if (type?.endsWith('VIEW')) return 'view';
  return type === 'MANAGED' ? 'table' : 'other';
}

/** The output has a row for each column, and then sections that each start with a heading such as `# Partitioning`. */
async function describeTable(query: RunQuery, relation: Relation): Promise<DescribedTable | undefined> {
  const described = await unlessMissing(query(`describe table extended ${relationSql(databricksDialect, relation)}`));
  if (!described) return undefined;
  const pairs = described.rows.map(([name, value]) => [name ?? '', value ?? ''] as const);
  const columnCount = pairs.findIndex(([, type]) => type === '');
  const columns = columnCount < 0 ? pairs : pairs.slice(0, columnCount);
  const details = new Map(pairs.slice(pairs.findLastIndex(([name]) => name === '# Detailed Table Information')));
  const kind = toKind(details.get('Type'));
  const isBinaryByDefault = kind !== 'view' && (details.get('Collation') ?? 'UTF8_BINARY') === 'UTF8_BINARY';
  const rows = /(\d+) rows/.exec(details.get('Statistics') ?? '')?.[1];
  return {
    relation: {
      database: details.get('Catalog') ?? relation.database,
      schema: details.get('Database') ?? relation.schema,
      name: details.get('Table') ?? relation.name,
    },
    kind,
    columns: columns.map(
      ([name, type]): ColumnInfo => ({
        name,
        type,
        kind: databricksKindOf(type),
        neverNull: false,
        comparesByBytes: isBinaryByDefault && /^(string|varchar\(\d+\))$/.test(type),
        // A key declared with RELY is trusted through views too, so any column may be part of one.
        inUnenforcedKey: true,
      }),
    ),
    enforcedKeys: [],
    foreignKeys: [],
    prunable: true,
    estimatedRows: rows === undefined ? undefined : Number(rows),
    isDelta: kind !== 'view' && details.get('Provider')?.toLowerCase() === 'delta',
  };
}

async function readLastWrite(query: RunQuery, relation: Relation): Promise<LastModified | undefined> {
  const table = await describeTable(query, relation);
  if (!table) return undefined;
  const history = `(describe history ${relationSql(databricksDialect, relation)})`;
  const newest = `${databricksTime.toEpoch('max(`timestamp`)')} from ${history} where regexp_like(operation, '${WRITING_OPERATIONS}')`;
  const { rows } = await query(`select ${databricksTime.epochNow}, ${table.isDelta ? newest : 'null'}`);
  const [now, written] = rows[0] ?? [];
  return {
    kind: table.isDelta ? 'table' : table.kind,
    modifiedAt: written ? BigInt(written) : undefined,
    readAt: BigInt(String(now)),
  };
}

/** For the Hive metastore, which has no information schema. This does not tell a table from a view. */
async function showTables(query: RunQuery, database?: string, schema?: string): Promise<TableListing[]> {
  const catalog = database ? [databricksName(database)] : [];
  const schemas = schema ? [schema] : (await query(['show schemas', ...catalog].join(' in '))).rows.map(String);
  const lists = await Promise.all(
    schemas.map(async (name): Promise<TableListing[]> => {
      const shown = await unlessMissing(query(`show tables in ${[...catalog, databricksName(name)].join('.')}`));
      return (shown?.rows ?? []).map(([, table]) => ({
        relation: { database, schema: name, name: String(table) },
        kind: 'other',
      }));
    }),
  );
  return lists.flat();
}
