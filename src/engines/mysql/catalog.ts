/**
 * Describes and lists MySQL tables from `information_schema`. One `union all` query reads four of its views, and each
 * row starts with the name of its view, the schema and the table.
 */
import { groupBy, unique } from '../../support/index.js';
import type { Catalog, Cell, ColumnInfo, ForeignKey, Relation, TableInfo, ValueKind } from '../../warehouse/index.js';
import { mysqlDialect } from './dialect.js';

/**
 * SQL for `TableInfo.kind`. Only the four storage engines named here give a `table`, whose constraints are trusted. The
 * others read rows from elsewhere (MERGE, FEDERATED, CONNECT, SPIDER), or enforce no keys.
 */
const TABLE_KIND_SQL = `case
    when table_type like '%VIEW' then 'view'
    when table_type = 'BASE TABLE' and engine in ('InnoDB', 'MyISAM', 'Aria', 'MEMORY')
      and coalesce(create_options, '') not like '%partitioned%' then 'table'
    else 'other' end`;

const KINDS: readonly (readonly [RegExp, ValueKind])[] = [
  [/^((tiny|small|medium|big)?int|year)\b/, 'integer'],
  [/^decimal\b/, 'decimal'],
  [/^(float|double)\b/, 'float'],
  [/^((var)?char|(tiny|medium|long)?text|enum|set)\b/, 'text'],
  [/^date\b/, 'date'],
  [/^time\b/, 'time'],
  [/^(datetime|timestamp)\b/, 'timestamp'],
  [/^((var)?binary|(tiny|medium|long)?blob|bit)\b/, 'binary'],
];

/** The fields that are read from each view of `information_schema`, as SQL. */
const VIEW_FIELDS = {
  tables: { kind: TABLE_KIND_SQL, estimate: 'table_rows' },
  columns: {
    position: 'ordinal_position',
    name: 'column_name',
    type: 'column_type',
    nullable: 'is_nullable',
    collation: 'collation_name',
    privileges: 'privileges',
  },
  statistics: {
    position: 'seq_in_index',
    index: 'index_name',
    name: 'column_name',
    // A prefix index compares other values than the column does, and MariaDB's unique hashes have allowed duplicates.
    provesKey: `non_unique = 0 and sub_part is null and index_type = 'BTREE'`,
  },
  key_column_usage: {
    position: 'ordinal_position',
    constraint: 'constraint_name',
    name: 'column_name',
    parentSchema: 'referenced_table_schema',
    parent: 'referenced_table_name',
    parentColumn: 'referenced_column_name',
  },
};

type View = keyof typeof VIEW_FIELDS;
type ViewRow<Name extends View> = Record<keyof (typeof VIEW_FIELDS)[Name], Cell>;
type Row = readonly Cell[];

/** Where a view's own fields start in a row: after the view's name, the schema and the table. */
const FIRST_FIELD = 3;
const MAX_FIELDS = Math.max(...Object.values(VIEW_FIELDS).map((fields) => Object.keys(fields).length));

const { text } = mysqlDialect;

export const mysqlCatalog: Catalog = {
  async describe(query, relations) {
    const schemas = unique(relations.map(({ schema }) => (schema ? text(schema) : 'database()')));
    const names = unique(relations.map(({ name }) => text(name)));
    const filter = `where table_schema in (${schemas.join(', ')}) and table_name in (${names.join(', ')})`;
    const selects = Object.entries(VIEW_FIELDS).map(
      ([view, fields]) =>
        `${unionBranch(view, ['table_schema', 'table_name', ...Object.values(fields)])} from information_schema.${view} ${filter}`,
    );
    // One more row, from no view, has the current database and whether the server ignores the case of table names.
    const session = unionBranch('session', ['database()', '@@lower_case_table_names']);
    const { rows } = await query([session, ...selects].join('\nunion all\n'));

    // `information_schema` may match a name in any letter case even where the server's tables do not.
    const [, database, foldsNames] = rows.find(([view]) => view === 'session') ?? [];
    const keyOf = (schema?: Cell, name?: Cell): string => {
      const key = JSON.stringify([schema, name]);
      return foldsNames === '0' ? key : key.toLowerCase();
    };
    const byTable = groupBy(rows, ([, schema, name]) => keyOf(schema, name));
    return relations.map(({ schema, name }) => toTableInfo(byTable.get(keyOf(schema || database, name)) ?? []));
  },

  async list(query, { schema }) {
    const within = schema ? `= ${text(schema)}` : `not in ('mysql', 'sys', 'information_schema', 'performance_schema')`;
    const { rows } = await query(
      `select table_schema, table_name, ${TABLE_KIND_SQL} from information_schema.tables where table_schema ${within} order by 1, 2`,
    );
    return rows.map((row) => ({ relation: relationOf(row), kind: row[2] as TableInfo['kind'] }));
  },
};

/** One branch of the union. Its columns are converted to one collation, since those of `information_schema` differ. */
function unionBranch(view: string, values: readonly string[]): string {
  // Every branch needs the same width: the schema, the table, and as many fields as the widest view has.
  const padded = Array.from({ length: MAX_FIELDS + 2 }, (_, at) => `convert(${values[at] ?? 'null'} using utf8mb4)`);
  return `select '${view}', ${padded.join(', ')}`;
}

function relationOf([schema, name]: Row): Relation {
  return { schema: String(schema), name: String(name) };
}

/** The rows that came from one view, with their fields named, in the order of their `position`. */
function rowsOfView<Name extends View>(view: Name, rows: readonly Row[]): ViewRow<Name>[] {
  const keys = Object.keys(VIEW_FIELDS[view]);
  return rows
    .filter((row) => row[0] === view)
    .sort((a, b) => Number(a[FIRST_FIELD]) - Number(b[FIRST_FIELD]))
    .map((row) => Object.fromEntries(keys.map((key, at) => [key, row[FIRST_FIELD + at]])) as ViewRow<Name>);
}

function toTableInfo(rows: readonly Row[]): TableInfo | undefined {
  const [table] = rowsOfView('tables', rows);
  if (!table) return undefined;
  const kind = table.kind as TableInfo['kind'];
  const columns = rowsOfView('columns', rows);
  // The columns whose constraints may pass a check without a query: those of an ordinary table that the user may read.
  const provable = new Set(
    columns.flatMap(({ name, privileges }) => (kind === 'table' && privileges?.includes('select') ? [name] : [])),
  );
  const indexes = [...groupBy(rowsOfView('statistics', rows), (part) => part.index).values()];
  return {
    relation: relationOf(rows.find(([view]) => view === 'tables')?.slice(1) ?? []),
    kind,
    columns: columns.map((column) => toColumnInfo(column, provable.has(column.name))),
    enforcedKeys: indexes
      .filter((parts) => parts.every(({ name, provesKey }) => provesKey === '1' && provable.has(name)))
      .sort((a, b) => Number(b[0]?.index === 'PRIMARY') - Number(a[0]?.index === 'PRIMARY'))
      .map((parts) => parts.map(({ name }) => String(name))),
    foreignKeys: toForeignKeys(rowsOfView('key_column_usage', rows)),
    prunable: kind !== 'table' || indexes.length > 0,
    estimatedRows: table.estimate === null ? undefined : Number(table.estimate),
  };
}

function toColumnInfo(column: ViewRow<'columns'>, provable: boolean): ColumnInfo {
  const type = String(column.type);
  const kind = KINDS.find(([pattern]) => pattern.test(type))?.[1] ?? 'other';
  return {
    name: String(column.name),
    type,
    kind,
    // In a NOT NULL column, the date 0000-00-00 satisfies `is null`.
    neverNull: provable && column.nullable === 'NO' && kind !== 'date' && kind !== 'timestamp',
    // Other binary collations ignore trailing spaces.
    comparesByBytes: /^(varchar|\w*text)\b/.test(type) && /^utf8mb4_(nopad|0900)_bin$/.test(column.collation ?? ''),
  };
}

function toForeignKeys(parts: readonly ViewRow<'key_column_usage'>[]): ForeignKey[] {
  const references = parts.filter(({ parent }) => parent !== null);
  return [...groupBy(references, (part) => part.constraint).values()].map((key) => ({
    columns: key.map(({ name }) => String(name)),
    parent: relationOf([key[0]?.parentSchema ?? null, key[0]?.parent ?? null]),
    parentColumns: key.map(({ parentColumn }) => String(parentColumn)),
  }));
}
