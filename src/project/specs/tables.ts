/** Reads the models, seeds, snapshots and sources of a spec file, with their columns and versions. */
import type { Location } from '../../support/errors.js';
import { Fields } from '../../yaml/fields.js';
import { entriesOf, itemsOf, type YamlNode } from '../../yaml/nodes.js';
import { type SpecParseContext, vetKeys, vetMeta } from '../config/validate-keys.js';
import {
  additionsOf,
  type Config,
  fieldsOf,
  mergeConfigs,
  NO_CONFIG,
  pick,
  TEST_LISTS,
  textIn,
  textsIn,
} from '../model/config.js';
import type { TableKind } from '../model/graph.js';
import type { KeySet } from '../model/known-keys.js';
import {
  COLUMN_ADDITIONS,
  COLUMN_CONFIG_KEYS,
  COLUMN_KEYS,
  LOADING,
  MODEL_KEYS,
  PLACEMENT,
  SOURCE_KEYS,
  SOURCE_TABLE_KEYS,
  TABLE_ADDITIONS,
  TABLE_CONFIG_KEYS,
  VERSION_KEYS,
} from '../model/known-keys.js';

/** One table's entry in a spec file. A versioned model has one for each version. */
export interface TableSpec {
  readonly kind: TableKind;
  readonly name: string;
  readonly location: Location;
  readonly description?: string;
  readonly config: Config;
  /** The keys beside `name`, such as `schema`, that dbt does not apply to a model that it builds. */
  readonly properties: Config;
  readonly columns: readonly ColumnSpec[];
  /** Left unparsed until the table is known to be enabled. Tests under `meta.dq` are in `config`. */
  readonly tests: readonly YamlNode[];
  /** Its freshness and loader settings, as four layers: beside `name`, under `config:`, then the `meta.dq` of each. */
  readonly loading: readonly Config[];
  /** The columns of its `primary_key` constraint. */
  readonly primaryKey: readonly string[];
  readonly source?: SourceSpec;
  readonly version?: { readonly v: string; readonly isLatest: boolean; readonly definedIn?: string };
}

export interface SourceSpec {
  readonly name: string;
  readonly config: Config;
  readonly properties: Config;
  readonly loading: TableSpec['loading'];
  /** The package whose source of this name it overrides. */
  readonly overrides?: string;
}

export interface ColumnSpec {
  readonly name: string;
  readonly location: Location;
  readonly quoted: boolean;
  readonly dataType?: string;
  readonly description?: string;
  readonly config: Config;
  readonly tests: readonly YamlNode[];
}

const PROPERTIES = [...PLACEMENT, 'tags', 'enabled', 'relation'];
/** The keys allowed under a table's `meta.dq`. */
export const TABLE_META = [...TABLE_ADDITIONS, ...LOADING, ...TEST_LISTS];

export function readModel(node: YamlNode, kind: TableKind, reading: SpecParseContext): TableSpec[] {
  const fields = open(node, { ...MODEL_KEYS, what: `a ${kind}` }, reading);
  const table = fields && readTable(fields, kind, reading);
  if (!table) return [];
  const versions = fields.list('versions').flatMap((item) => open(item, VERSION_KEYS, reading) ?? []);
  if (versions.length === 0) return [table];
  const numbers = versions.map((version) => version.requiredText('v') ?? '');
  const highest = numbers.toSorted((a, b) => Number(a) - Number(b) || (a < b ? -1 : 1)).at(-1);
  const latest = fields.text('latest_version') ?? highest;
  if (latest !== undefined && !numbers.includes(latest)) {
    reading.problems.add(`${table.name} has no version ${latest}.`, fields.locationOf('latest_version'));
  }
  return versions.map((version, at) => ({
    ...readVersion(version, table, reading),
    version: { v: numbers[at] ?? '', isLatest: numbers[at] === latest, definedIn: version.text('defined_in') },
  }));
}

/** Reads a source and its tables. A source that only overrides a package's source may have no tables. */
export function readSource(
  node: YamlNode,
  reading: SpecParseContext,
): { source: SourceSpec; tables: TableSpec[] } | undefined {
  const fields = open(node, SOURCE_KEYS, reading);
  const name = fields?.requiredText('name');
  if (!fields || name === undefined) return undefined;
  const source: SourceSpec = {
    name,
    config: readTableConfig(fields, reading),
    properties: pick(fields.entries, PROPERTIES),
    loading: loadingOf(fields),
    overrides: fields.text('overrides'),
  };
  const tables = fields.list('tables').flatMap((item) => {
    const tableFields = open(item, SOURCE_TABLE_KEYS, reading);
    const table = tableFields && readTable(tableFields, 'source', reading, quotesColumns(fields));
    return table ? [{ ...table, source }] : [];
  });
  return { source, tables };
}

/** Validates that a list item is a mapping with known keys, and returns a reader of it. */
export function open(node: YamlNode, keys: KeySet, reading: SpecParseContext): Fields | undefined {
  if (node.kind !== 'map') {
    reading.problems.add(`Expected ${keys.what} here.`, node.location, 'Start it with "- name: …".');
    return undefined;
  }
  vetKeys(node.entries, keys, reading);
  return new Fields(node, keys.what, reading.problems);
}

/** Merges the `config:` block over the `flat` keys, which may also be written beside it. */
export function readConfig(
  fields: Fields,
  flat: readonly string[],
  keys: KeySet,
  additions: readonly string[],
  reading: SpecParseContext,
): Config {
  const block = fields.fields('config')?.entries ?? NO_CONFIG;
  vetKeys(block, keys, reading);
  const layers = [pick(fields.entries, ['meta', ...flat]), block];
  for (const layer of layers) vetMeta(layer, additions, reading);
  return mergeConfigs(...layers);
}

function readTable(
  fields: Fields,
  kind: TableKind,
  reading: SpecParseContext,
  sourceQuotes = false,
): TableSpec | undefined {
  const name = fields.requiredText('name');
  const quoteAll = quotesColumns(fields) ?? sourceQuotes;
  const config = readTableConfig(fields, reading);
  const columns = fields.list('columns').flatMap((item) => readColumn(item, quoteAll, reading));
  const tests = testsOf(fields);
  if (name === undefined) return undefined;
  return {
    kind,
    name,
    location: fields.location,
    description: textIn(fields.entries, 'description'),
    config,
    properties: pick(fields.entries, PROPERTIES),
    columns,
    tests,
    loading: loadingOf(fields),
    primaryKey: primaryKeyOf(fields.entries),
  };
}

function primaryKeyOf(table: Config): string[] {
  const listed = (holder: Config, key: string): Config[] => itemsOf(holder.get(key)?.value).map(entriesOf);
  const constraintOf = (holder: Config): Config | undefined =>
    listed(holder, 'constraints').find((constraint) => textIn(constraint, 'type') === 'primary_key');
  const own = constraintOf(table);
  if (own) return textsIn(own, 'columns');
  return listed(table, 'columns').flatMap((column) => (constraintOf(column) ? textsIn(column, 'name') : []));
}

function loadingOf({ entries }: Fields): Config[] {
  const written = [entries, entriesOf(entries.get('config')?.value)];
  return [...written, ...written.map(additionsOf)].map((layer) => pick(layer, LOADING));
}

function quotesColumns(fields: Fields): boolean | undefined {
  return fields.boolean('quote_columns') ?? fields.fields('quoting')?.boolean('column');
}

function readTableConfig(fields: Fields, reading: SpecParseContext): Config {
  const flat = [...TABLE_ADDITIONS, ...LOADING, 'access', 'group'];
  return readConfig(fields, flat, TABLE_CONFIG_KEYS, TABLE_META, reading);
}

function readVersion(fields: Fields, base: TableSpec, reading: SpecParseContext): TableSpec {
  const isFilter = (item: YamlNode): boolean => entriesOf(item).has('include') || entriesOf(item).has('exclude');
  const items = fields.list('columns');
  const filter = entriesOf(items.find(isFilter));
  const include = textsIn(filter, 'include');
  const exclude = textsIn(filter, 'exclude');
  const includesAll = !filter.has('include') || include.includes('*') || include.includes('all');
  const inherited = base.columns.filter(
    ({ name }) => (includesAll || include.includes(name)) && !exclude.includes(name),
  );
  const own = items.filter((item) => !isFilter(item)).flatMap((item) => readColumn(item, false, reading));
  return {
    ...base,
    config: mergeConfigs(base.config, readTableConfig(fields, reading)),
    columns: [...inherited, ...own],
    tests: fields.node(...TEST_LISTS) ? testsOf(fields) : base.tests,
  };
}

function readColumn(node: YamlNode, quoteAll: boolean, reading: SpecParseContext): ColumnSpec[] {
  const { problems } = reading;
  const misplaced = node.kind === 'scalar' ? node.text : [...entriesOf(node).keys()][0];
  if (misplaced !== undefined && !entriesOf(node).has('name') && reading.isTestName(misplaced)) {
    problems.add(`The test ${misplaced} stands among the columns.`, node.location, 'Indent it under "data_tests:".');
    return [];
  }
  const fields = open(node, COLUMN_KEYS, reading);
  const name = fields?.requiredText('name');
  if (!fields || name === undefined) return [];
  const additions = [...COLUMN_ADDITIONS, ...TEST_LISTS];
  const config = readConfig(fields, [...COLUMN_ADDITIONS, 'tags'], COLUMN_CONFIG_KEYS, additions, reading);
  const tests = [...testsOf(fields), ...testsOf(fieldsOf(config, node.location, problems))];
  const quoted = fields.boolean('quote') ?? quoteAll;
  const dataType = textIn(fields.entries, 'data_type')?.trim();
  const description = textIn(fields.entries, 'description');
  return [{ name, location: node.location, description, quoted, dataType: dataType || undefined, config, tests }];
}

export function testsOf(fields: Fields): YamlNode[] {
  return TEST_LISTS.flatMap((key) => fields.list(key));
}
