/** The library's `coverage()`, which `dq list --coverage` calls: it finds the tables and columns that have no check. */
import { fetchSourceColumns, namesInSql, sourceOf } from '../compile/index.js';
import type { Check, Project, ProjectOptions, ProjectTable, Runtime, Selection } from '../project/index.js';
import { loadProject } from '../project/index.js';
import { type WarehousesOptions, withWarehouses } from '../run/index.js';
import { DqError, groupBy, unique } from '../support/index.js';
import type { Relation } from '../warehouse/index.js';
import { childrenOf } from '../yaml/index.js';
import { pickProjectOptions, pickSelection, pickWarehousesOptions } from './layer-options.js';

export type CoverageOptions = ProjectOptions & Selection & WarehousesOptions;

export interface TableCoverage {
  readonly table: string;
  readonly warehouse: string;
  /** False for a table that only the warehouse knows of. */
  readonly declared: boolean;
  readonly checks: number;
  /** From the warehouse, or else from the spec. */
  readonly columns: readonly string[];
  /** The columns that no check names. */
  readonly unchecked: readonly string[];
}

export interface Coverage {
  readonly tables: readonly TableCoverage[];
  readonly notices: readonly string[];
}

/** Arguments that name columns of the other table. */
const OTHER_TABLE_ARGUMENTS = ['field', 'to_condition', 'compare_where'];

/** A selection narrows the tables, and every check of a selected table counts. */
export async function coverage(options: CoverageOptions = {}): Promise<Coverage> {
  const project = await loadProject(pickProjectOptions(options));
  const selection = pickSelection(options);
  const notices = [...project.notices, ...project.select(selection).notices];
  const isWholeProject =
    !options.selector && [options.paths, options.select, options.exclude].every((list) => !list?.length);
  const byWarehouse = groupBy(await project.tables(selection), ({ warehouse }) => warehouse);
  const tables: TableCoverage[] = [];
  await withWarehouses(project.warehouses, pickWarehousesOptions(options), async (runtime) => {
    const addNotice = (subject: string) => (error: unknown) => {
      if (!(error instanceof DqError)) throw error;
      notices.push(`The columns of ${subject} are those of the specs. ${error.message}`);
      return undefined;
    };
    for (const name of project.warehouses.keys()) {
      const declared = byWarehouse.get(name) ?? [];
      if (declared.length === 0 && !isWholeProject) continue;
      const isConnected = await runtime
        .warehouse(name)
        .ready()
        .then(() => true, addNotice(`the tables in ${name}`));
      const covered = declared.map(async (table) => {
        const columns = isConnected && (await fetchColumnNames(table, runtime).catch(addNotice(table.label)));
        return measureCoverage(table, columns || table.declaredColumns, checksOf(table, project), runtime);
      });
      tables.push(...(await Promise.all(covered)));
      if (isConnected && isWholeProject) tables.push(...(await findUndeclaredTables(name, declared, runtime)));
    }
  });
  if (tables.length === 0)
    throw new DqError(['No table was found.', ...notices].join(' '), { code: 'nothing_selected' });
  return { tables, notices };
}

async function fetchColumnNames(table: ProjectTable, runtime: Runtime): Promise<string[]> {
  const source = sourceOf(await table.resolve(runtime), undefined, runtime.warehouse(table.warehouse).dialect);
  return (await fetchSourceColumns(source, runtime)).map(({ name }) => name);
}

/**
 * The table's own checks, and the SQL tests that read it. A `relationships` check does not cover its parent table, and
 * a unit test reads no data.
 */
function checksOf({ node, label, warehouse }: ProjectTable, { graphs }: Project): Check[] {
  return unique(
    graphs.flatMap((graph) =>
      [...graph.descendants([node], 1)].flatMap(({ check, kind }) => (kind === 'test' && check) || []),
    ),
  ).filter((check) => check.warehouse === warehouse && (check.table ?? label) === label);
}

async function measureCoverage(
  { label, warehouse }: ProjectTable,
  columns: readonly string[],
  checks: readonly Check[],
  runtime: Runtime,
): Promise<TableCoverage> {
  const named = new Set((await Promise.all(checks.map((check) => findCheckedColumns(check, columns, runtime)))).flat());
  const unchecked = columns.filter((column) => !named.has(column.toLowerCase()));
  return { table: label, warehouse, declared: true, checks: checks.length, columns, unchecked };
}

/** The names that a check judges, in lower case. A column used only to filter or to group is not checked. */
async function findCheckedColumns(check: Check, columns: readonly string[], runtime: Runtime): Promise<string[]> {
  const { dialect } = runtime.warehouse(check.warehouse);
  const names = (sql: string): string[] => [sql.toLowerCase(), ...namesInSql(sql, dialect)];
  if (check.columnSet) return columns.filter(check.columnSet.includes).map((column) => column.toLowerCase());
  if (check.column !== undefined && check.type !== 'expression_is_true') return names(check.column);
  const resolved = await check.resolve(runtime).catch((error: unknown) => {
    if (!(error instanceof DqError)) throw error;
  });
  if (!resolved) return names(check.column ?? '');
  const { body } = resolved;
  if (body.kind === 'sql') return names(body.sql);
  const { values, relations } = body.arguments;
  const namesInArgument = (name: string): string[] => {
    const node = values.get(name);
    return (node ? [node, ...childrenOf(node)] : []).flatMap((item) =>
      item.kind === 'scalar' ? names(item.text) : [],
    );
  };
  if (check.type === 'equality' && !values.has('compare_columns'))
    return columns
      .map((column) => column.toLowerCase())
      .filter((column) => !namesInArgument('exclude_columns').includes(column));
  return [...body.type.arguments]
    .filter(([name, { type }]) => ['column', 'columns', 'sql'].includes(type) || name === 'column_B')
    .filter(([name]) => !['group_by_columns', 'group_by', 'row_condition'].includes(name))
    .filter(([name]) => relations.size === 0 || !OTHER_TABLE_ARGUMENTS.includes(name))
    .flatMap(([name]) => namesInArgument(name));
}

/** Tables that no spec mentions, in the default schema and in those of the project's tables. */
async function findUndeclaredTables(
  name: string,
  declared: readonly ProjectTable[],
  runtime: Runtime,
): Promise<TableCoverage[]> {
  const warehouse = runtime.warehouse(name);
  const { database, schema, files } = warehouse.config;
  const resolved = await Promise.allSettled(declared.map((table) => table.resolveRaw(runtime)));
  const stored = resolved.flatMap((outcome) => (outcome.status === 'fulfilled' && outcome.value.relation) || []);
  const labelOf = (relation: Relation): string => [relation.schema, relation.name].filter(Boolean).join('.');
  const schemas = groupBy([{ database, schema }, ...stored], (place) => `${place.database}.${place.schema}`);
  const listed: Relation[] = files?.names().flatMap((file) => files.find(file) ?? []) ?? [];
  for (const [place] of schemas.values()) {
    const within = { database: place?.database, schema: place?.schema };
    if (within.schema) listed.push(...(await warehouse.list(within)).map(({ relation }) => relation));
  }
  const known = new Set(stored.map((relation) => labelOf(relation).toLowerCase()));
  const others = [...groupBy(listed, labelOf)].filter(([label]) => !known.has(label.toLowerCase()));
  return others.map(([label, [relation]]) => ({
    // A data file's table is named without its schema.
    table: relation && files?.find(relation.name)?.schema === relation.schema ? relation.name : label,
    warehouse: name,
    declared: false,
    checks: 0,
    columns: [],
    unchecked: [],
  }));
}
