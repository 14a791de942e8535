/** The `config` of a node as dbt shows it: with every default, and with dbt's rules for the keys that accumulate. */
import type { LazyFields } from '../../../template/index.js';
import { itemsOf, type JsonValue, toJson } from '../../../yaml/index.js';
import { type Config, folderLayers, omit, pick, TEST_LISTS, textsIn } from '../../model/index.js';
import { type JsonObject, jsonOfConfig, type TemplateNode } from '../node-fields.js';
import { findSpecMapping, mappingIn, type NodeSource, nullFields, packageOfNode, withDefaults } from './node-source.js';

const COMMON_DEFAULTS: JsonObject = {
  enabled: true,
  ...nullFields('alias', 'schema', 'database', 'group'),
  tags: [],
  meta: {},
};

const TEST_DEFAULTS: JsonObject = {
  ...COMMON_DEFAULTS,
  ...nullFields('store_failures', 'store_failures_as', 'where', 'limit'),
  fail_calc: 'count(*)',
};

/** The mappings whose layers dbt merges by key, with their defaults. */
const MERGED_MAPPINGS: Readonly<Record<string, JsonObject>> = {
  docs: { show: true, node_color: null },
  contract: { enforced: false, alias_types: true },
  column_types: {},
  quoting: {},
};

/** The defaults that models, seeds and snapshots share. */
const TABLE_DEFAULTS: JsonObject = {
  ...COMMON_DEFAULTS,
  ...nullFields('incremental_strategy', 'batch_size', 'begin', 'full_refresh', 'unique_key', 'event_time'),
  materialized: 'view',
  concurrent_batches: null,
  lookback: 1,
  persist_docs: {},
  on_schema_change: 'ignore',
  on_configuration_change: 'apply',
};

const SNAPSHOT_COLUMNS = ['dbt_valid_to', 'dbt_valid_from', 'dbt_scd_id', 'dbt_updated_at', 'dbt_is_deleted'];

const DEFAULTS_BY_KIND: Readonly<Record<string, JsonObject>> = {
  model: { access: 'protected', freshness: null },
  seed: { delimiter: ',', quote_columns: null },
  snapshot: {
    ...nullFields('strategy', 'target_schema', 'target_database', 'updated_at', 'check_cols', 'dbt_valid_to_current'),
    snapshot_meta_column_names: nullFields(...SNAPSHOT_COLUMNS),
  },
};

/** The config of any node but a source. */
export function nodeConfigOf(node: TemplateNode, source: NodeSource): JsonObject {
  if (node.kind === 'test') return testConfigOf(node);
  if (node.kind === 'unit_test') return { enabled: true, tags: [], meta: {}, ...jsonOfConfig(node.config) };
  const layers = listConfigLayers(node, source).map(withHookNames);
  const merged = Object.entries(MERGED_MAPPINGS).map(([key, fallback]) => {
    const entries = new Map(layers.flatMap((layer) => [...mappingIn(layer, key)]));
    return [key, { ...jsonOfConfig(entries), ...withDefaults(fallback, entries) }];
  });
  const concatenated = (key: string): JsonValue[] =>
    layers.flatMap((layer) => itemsOf(layer.get(key)?.value).map(toJson));
  return {
    ...jsonOfConfig(withHookNames(node.config)),
    ...withDefaults({ ...TABLE_DEFAULTS, ...DEFAULTS_BY_KIND[node.kind] }, node.config),
    ...Object.fromEntries(merged),
    tags: textsIn(node.config, 'tags'),
    packages: concatenated('packages'),
    grants: grantsOf(layers),
    'pre-hook': concatenated('pre-hook').map(hookOf),
    'post-hook': concatenated('post-hook').map(hookOf),
  };
}

function testConfigOf({ config, generic }: TemplateNode): JsonObject {
  // dq's config of a test includes the group of its table, and the tags of its table and column. dbt's `config` has
  // neither, so both are taken out. An inherited value is the very same YAML node, so it is found by identity.
  const inheritsGroup = config.get('group') === generic?.attachedTo.config.get('group');
  const own = inheritsGroup ? omit(config, ['group']) : config;
  const table = generic?.attachedTo;
  const tableAndColumns = table ? [table, ...table.specs.flatMap(({ columns }) => columns)] : [];
  const inheritedTags = new Set(tableAndColumns.flatMap((holder) => itemsOf(holder.config.get('tags')?.value)));
  const tags = itemsOf(config.get('tags')?.value)
    .filter((tag) => !inheritedTags.has(tag))
    .map(toJson);
  const settings: JsonObject = { ...jsonOfConfig(own), ...withDefaults(TEST_DEFAULTS, own), tags };
  // As in dbt, each of these two settings implies the other, and `store_failures_as` wins.
  const { store_failures: stores, store_failures_as: storedAs } = settings;
  if (storedAs) return { ...settings, store_failures: storedAs !== 'ephemeral' };
  return typeof stores === 'boolean' ? { ...settings, store_failures_as: stores ? 'table' : 'ephemeral' } : settings;
}

/** `unrendered_config` and what the node's own `config()` calls set. A later layer replaces a key whole. */
export function writtenConfigFields(node: TemplateNode, source: NodeSource): LazyFields {
  const flatten = (layers: readonly Config[]): JsonObject =>
    jsonOfConfig(new Map(layers.flatMap((layer) => [...withHookNames(layer)])));
  // dbt writes a generic test's settings into a `config()` call.
  const listCalls = (): readonly Config[] => [
    ...(node.generic ? [pick(node.config, ['alias'])] : []),
    ...(node.configCalls ?? []),
  ];
  const listLayers = (): Config[] => {
    const { root } = source.context;
    const owner = packageOfNode(node, source);
    const sections = node.kind === 'test' ? TEST_LISTS : [`${node.kind}s`];
    const inFolders = (settings: Config): Config[] =>
      sections.flatMap((section) => folderLayers(mappingIn(settings, section), node.fqn));
    const inSpecs = (node.specs ?? []).map((spec) => mappingIn(findSpecMapping(spec, source)?.written, 'config'));
    return [...inFolders(owner.dbt), ...inSpecs, ...listCalls(), ...(owner === root ? [] : inFolders(root.dbt))];
  };
  return {
    unrendered_config: () => flatten(listLayers()),
    config_call_dict: () => flatten(listCalls()),
    unrendered_config_call_dict: {},
  };
}

/** The node's config before it is merged: one layer for each folder, spec and `config()` call, weakest first. */
function listConfigLayers(node: TemplateNode, source: NodeSource): readonly Config[] {
  const { kind, fqn, specs, configCalls = [], isFromManifest } = node;
  if (!specs || isFromManifest || (kind !== 'model' && kind !== 'seed' && kind !== 'snapshot')) return [node.config];
  const own = specs.flatMap((spec) => [
    pick(findSpecMapping(spec, source)?.rendered ?? spec.config, ['docs']),
    spec.config,
  ]);
  return source.folders.orderLayers(kind, packageOfNode(node, source), fqn, [...own, ...configCalls]);
}

/** Respells `pre_hook` and `post_hook` with a hyphen, as dbt shows them. */
function withHookNames(layer: Config): Config {
  return new Map([...layer].map(([key, entry]) => [key.replace(/^(pre|post)_hook$/, '$1-hook'), entry]));
}

/** A hook in dbt's full form. It may be written as bare SQL. */
function hookOf(hook: JsonValue): JsonObject {
  const fields = typeof hook === 'object' && !Array.isArray(hook) ? hook : { sql: hook };
  return { sql: '', transaction: true, index: null, ...fields };
}

/** `select` replaces the grantees of earlier layers, and `+select` adds to them. */
function grantsOf(layers: readonly Config[]): JsonObject {
  const grants = new Map<string, JsonValue[]>();
  for (const [key, { value }] of layers.flatMap((layer) => [...mappingIn(layer, 'grants')])) {
    const privilege = key.replace(/^\+/, '');
    const earlier = key === privilege ? [] : (grants.get(privilege) ?? []);
    grants.set(privilege, [...earlier, ...itemsOf(value).map(toJson)]);
  }
  return Object.fromEntries(grants);
}
