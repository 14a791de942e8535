/** Lists the tables and functions in a query from the tree of DuckDB's own parser, and refuses what it does not know. */
import { isRecord } from '../../../support/index.js';
import { DoubtError } from '../../../warehouse/index.js';

/** All names are in lower case, and paths as they are written. */
export interface QueryNames {
  readonly tables: { readonly schema?: string; readonly name: string }[];
  readonly functions: Set<string>;
  readonly tableFunctions: Set<string>;
  readonly commonTables: Set<string>;
  /** The files and globs that it reads directly. */
  readonly paths: string[];
}

export const FILE_READER = /^(read_(csv|json|ndjson)(_auto)?|read_parquet|parquet_scan)$/i;

/** DuckDB reads a table name like this as a path. */
const DATA_FILE = /\.(csv|tsv|json|jsonl|ndjson|parquet)(\.gz)?$/i;

/** A column of such a name that no table has is a call. */
const CLOCK_NAME = /^(current_(date|time|timestamp)|localtime|localtimestamp)$/;

/** `json` is the result of `json_serialize_sql`. */
export function listQueryNames(json: string): QueryNames {
  const tree: unknown = JSON.parse(json);
  if (!isRecord(tree) || tree.error) throw new DoubtError("DuckDB's parser cannot describe it");
  const names: QueryNames = {
    tables: [],
    functions: new Set(),
    tableFunctions: new Set(),
    commonTables: new Set(),
    paths: [],
  };
  visit(tree, names);
  return names;
}

function visit(node: unknown, names: QueryNames): void {
  if (Array.isArray(node)) {
    for (const item of node) visit(item, names);
    return;
  }
  if (!isRecord(node)) return;
  requireRepeatable(node);
  if (node.type === 'TABLE_FUNCTION' && isRecord(node.function)) {
    const name = lower(node.function.function_name);
    const [first] = [node.function.children].flat();
    names.tableFunctions.add(name);
    if (FILE_READER.test(name)) names.paths.push(...listPaths(first));
    visit(Object.values({ ...node, function: node.function.children }), names);
    return;
  }
  if (node.type === 'BASE_TABLE' && !node.schema_name && DATA_FILE.test(String(node.table_name))) {
    names.paths.push(String(node.table_name));
  } else if (node.type === 'BASE_TABLE') {
    names.tables.push({ schema: node.schema_name ? lower(node.schema_name) : undefined, name: lower(node.table_name) });
  }
  if (node.function_name) names.functions.add(lower(node.function_name));
  if (isRecord(node.cte_map) && Array.isArray(node.cte_map.map)) {
    for (const entry of node.cte_map.map) if (isRecord(entry)) names.commonTables.add(lower(entry.key));
  }
  visit(Object.values(node), names);
}

/** The paths in the first argument of a file reader. */
function listPaths(argument: unknown): string[] {
  if (isRecord(argument) && argument.function_name === 'list_value')
    return [argument.children].flat().flatMap(listPaths);
  const path = isRecord(argument) && argument.class === 'CONSTANT' && isRecord(argument.value) && argument.value.value;
  if (typeof path !== 'string') throw new DoubtError('it reads a file whose path is computed');
  return [path];
}

function requireRepeatable(node: Record<string, unknown>): void {
  if (node.sample) throw new DoubtError('it reads a sample');
  if (node.type === 'SHOW_REF' || node.at_clause) throw new DoubtError('it reads the catalog');
  if (node.id === 'TIME WITH TIME ZONE') throw new DoubtError("it may give a time of day its zone's offset of today");
  const column = Array.isArray(node.column_names) ? lower(node.column_names.at(-1)) : '';
  const argumentCount = Array.isArray(node.children) ? node.children.length : 0;
  const isAgeToday = lower(node.function_name) === 'age' && argumentCount < 2;
  if (CLOCK_NAME.test(column) || isAgeToday) throw new DoubtError('it reads the clock');
}

function lower(name: unknown): string {
  return typeof name === 'string' ? name.toLowerCase() : '';
}
