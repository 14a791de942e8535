/** Reads the models, seeds, snapshots and sources of a spec file, with their columns and versions. */
import type { Location } from '../../support/index.js';
import { entriesOf, Fields, itemsOf, type YamlNode } from '../../yaml/index.js';
import { type SpecParseContext, validateKeys, validateMeta } from '../config/index.js';
import type { KeySet, TableKind } from '../model/index.js';
import {
  COLUMN_CONFIG_KEYS,
  COLUMN_KEYS,
  type Config,
  configFields,
  DQ_COLUMN_KEYS,
  DQ_TABLE_KEYS,
  INGESTION_KEYS,
  MODEL_KEYS,
  mergeConfigs,
  metaDqOf,
  NO_CONFIG,
  PLACEMENT_KEYS,
  pick,
  resolveKeyAliases,
  SOURCE_KEYS,
  SOURCE_TABLE_KEYS,
  TABLE_CONFIG_KEYS,
  TEST_LISTS,
  textIn,
  textsIn,
  VERSION_KEYS,
} from '../model/index.js';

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
  readonly ingestionLayers: readonly Config[];
  /** The columns of its `primary_key` constraint. */
  readonly primaryKey: readonly string[];
  readonly source?: SourceSpec;
  readonly version?: { readonly v: string; readonly isLatest: boolean; readonly definedIn?: string };
}

export interface SourceSpec {
  readonly name: string;
  readonly config: Config;
  readonly properties: Config;
  readonly ingestionLayers: TableSpec['ingestionLayers'];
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

const PROPERTIES = [...PLACEMENT_KEYS, 'tags', 'enabled', 'relation'];
/** The keys allowed under a table's `meta.dq`. */
export const TABLE_META = [...DQ_TABLE_KEYS, ...INGESTION_KEYS, ...TEST_LISTS];

/** Reads a model, seed or snapshot. A versioned model gives one spec for each version. */
export function readModel(node: YamlNode, kind: TableKind, parseContext: SpecParseContext): TableSpec[] {
  const fields = openMapping(node, { ...MODEL_KEYS, what: `a ${kind}` }, parseContext);
  const table = fields && readTable(fields, kind, parseContext);
  if (!table) return [];
  const versions = fields.list('versions').flatMap((item) => openMapping(item, VERSION_KEYS, parseContext) ?? []);
  if (versions.length === 0) return [table];
  const numbers = versions.map((version) => version.requiredText('v') ?? '');
  const highest = numbers.toSorted((a, b) => Number(a) - Number(b) || (a < b ? -1 : 1)).at(-1);
  const latest = fields.text('latest_version') ?? highest;
  if (latest !== undefined && !numbers.includes(latest)) {
    parseContext.problems.add(`${table.name} has no version ${latest}.`, fields.locationOf('latest_version'));
  }
  return versions.map((version, at) => ({
    ...readVersion(version, table, parseContext),
    version: { v: numbers[at] ?? '', isLatest: numbers[at] === latest, definedIn: version.text('defined_in') },
  }));
}

/** Reads a source and its tables. A source that only overrides a package's source may have no tables. */
export function readSource(
  node: YamlNode,
  parseContext: SpecParseContext,
): { source: SourceSpec; tables: TableSpec[] } | undefined {
  const entries = resolveKeyAliases(entriesOf(node), parseContext.keyAliases);
  const fields = openMapping(node.kind === 'map' ? { ...node, entries } : node, SOURCE_KEYS, parseContext);
  const name = fields?.requiredText('name');
  if (!fields || name === undefined) return undefined;
  const source: SourceSpec = {
    name,
    config: readTableConfig(fields, parseContext),
    properties: pick(fields.entries, PROPERTIES),
    ingestionLayers: readIngestionLayers(fields),
    overrides: fields.text('overrides'),
  };
  const tables = fields.list('tables').flatMap((item) => {
    const tableFields = openMapping(item, SOURCE_TABLE_KEYS, parseContext);
    const table = tableFields && readTable(tableFields, 'source', parseContext, quotesColumns(fields));
    return table ? [{ ...table, source }] : [];
  });
  return { source, tables };
}

/** Validates that a list item is a mapping with known keys, and returns a reader of it. */
export function openMapping(node: YamlNode, keys: KeySet, parseContext: SpecParseContext): Fields | undefined {
  if (node.kind !== 'map') {
    parseContext.problems.add(`Expected ${keys.what} here.`, node.location, 'Start it with "- name: …".');
    return undefined;
  }
  validateKeys(node.entries, keys, parseContext);
  return new Fields(node, keys.what, parseContext.problems);
}

/**
 * Merges the `config:` block over `flatKeys`, the settings that may also be written beside `name`. `keys` are allowed
 * in the block, and `metaDqKeys` under `meta.dq`.
 */
export function readConfig(
  fields: Fields,
  flatKeys: readonly string[],
  keys: KeySet,
  metaDqKeys: readonly string[],
  parseContext: SpecParseContext,
): Config {
  const block = fields.fields('config')?.entries ?? NO_CONFIG;
  validateKeys(block, keys, parseContext);
  const layers = [pick(fields.entries, ['meta', ...flatKeys]), block];
  for (const layer of layers) validateMeta(layer, metaDqKeys, parseContext);
  return mergeConfigs(...layers);
}

function readTable(
  fields: Fields,
  kind: TableKind,
  parseContext: SpecParseContext,
  sourceQuotesColumns = false,
): TableSpec | undefined {
  const name = fields.requiredText('name');
  const quoteAll = quotesColumns(fields) ?? sourceQuotesColumns;
  const config = readTableConfig(fields, parseContext);
  const columns = fields.list('columns').flatMap((item) => readColumn(item, quoteAll, parseContext));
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
    ingestionLayers: readIngestionLayers(fields),
    primaryKey: primaryKeyOf(fields.entries),
  };
}

function primaryKeyOf(table: Config): string[] {
  const listed = (holder: Config, key: string): Config[] => itemsOf(holder.get(key)?.value).map(entriesOf);
  const constraintOf = (holder: Config): Config | undefined =>
    listed(holder, 'constraints').find((constraint) => textIn(constraint, 'type') === 'primary_key');
  const tableConstraint = constraintOf(table);
  if (tableConstraint) return textsIn(tableConstraint, 'columns');
  return listed(table, 'columns').flatMap((column) => (constraintOf(column) ? textsIn(column, 'name') : []));
}

function readIngestionLayers({ entries }: Fields): Config[] {
  const written = [entries, entriesOf(entries.get('config')?.value)];
  return [...written, ...written.map(metaDqOf)].map((layer) => pick(layer, INGESTION_KEYS));
}

function quotesColumns(fields: Fields): boolean | undefined {
  return fields.boolean('quote_columns') ?? fields.fields('quoting')?.boolean('column');
}

function readTableConfig(fields: Fields, parseContext: SpecParseContext): Config {
  const flatKeys = [...DQ_TABLE_KEYS, ...INGESTION_KEYS, 'access', 'group'];
  return readConfig(fields, flatKeys, TABLE_CONFIG_KEYS, TABLE_META, parseContext);
}

/** One version's spec: the model's, with the version's config and tests, and the columns that it includes or adds. */
function readVersion(fields: Fields, base: TableSpec, parseContext: SpecParseContext): TableSpec {
  const isFilter = (item: YamlNode): boolean => entriesOf(item).has('include') || entriesOf(item).has('exclude');
  const items = fields.list('columns');
  const filter = entriesOf(items.find(isFilter));
  const include = textsIn(filter, 'include');
  const exclude = textsIn(filter, 'exclude');
  const includesAll = !filter.has('include') || include.includes('*') || include.includes('all');
  const inherited = base.columns.filter(
    ({ name }) => (includesAll || include.includes(name)) && !exclude.includes(name),
  );
  const own = items.filter((item) => !isFilter(item)).flatMap((item) => readColumn(item, false, parseContext));
  return {
    ...base,
    config: mergeConfigs(base.config, readTableConfig(fields, parseContext)),
    columns: [...inherited, ...own],
    tests: fields.node(...TEST_LISTS) ? testsOf(fields) : base.tests,
  };
}

function readColumn(node: YamlNode, quoteAll: boolean, parseContext: SpecParseContext): ColumnSpec[] {
  const { problems } = parseContext;
  const possibleTestName = node.kind === 'scalar' ? node.text : [...entriesOf(node).keys()][0];
  if (possibleTestName !== undefined && !entriesOf(node).has('name') && parseContext.isTestName(possibleTestName)) {
    problems.add(
      `The test ${possibleTestName} is listed among the columns.`,
      node.location,
      'Indent it under "data_tests:".',
      'lost_test',
    );
    return [];
  }
  const fields = openMapping(node, COLUMN_KEYS, parseContext);
  const name = fields?.requiredText('name');
  if (!fields || name === undefined) return [];
  const metaDqKeys = [...DQ_COLUMN_KEYS, ...TEST_LISTS];
  const config = readConfig(fields, [...DQ_COLUMN_KEYS, 'tags'], COLUMN_CONFIG_KEYS, metaDqKeys, parseContext);
  const tests = [...testsOf(fields), ...testsOf(configFields(config, node.location, problems))];
  const quoted = fields.boolean('quote') ?? quoteAll;
  const dataType = textIn(fields.entries, 'data_type')?.trim();
  const description = textIn(fields.entries, 'description');
  return [{ name, location: node.location, description, quoted, dataType: dataType || undefined, config, tests }];
}

export function testsOf(fields: Fields): YamlNode[] {
  return TEST_LISTS.flatMap((key) => fields.list(key));
}
