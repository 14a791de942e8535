/** The fields that only a source's table has. */
import { type LazyFields, unavailableField } from '../../../template/index.js';
import { isNull } from '../../../yaml/index.js';
import { type Config, NO_CONFIG, omit, PLACEMENT_KEYS, textIn } from '../../model/index.js';
import { expandDocCalls } from '../description.js';
import { type JsonObject, jsonOfConfig, type TemplateNode } from '../node-fields.js';
import { findSpecMapping, mappingIn, type NodeSource, nullFields, packageOfNode, withDefaults } from './node-source.js';

const EXTERNAL = nullFields('location', 'file_format', 'row_format', 'tbl_properties', 'partitions');
const QUOTING = nullFields('database', 'schema', 'identifier', 'column');

export function sourceFields(node: TemplateNode, source: NodeSource): LazyFields {
  const spec = node.specs?.at(-1);
  const mapping = spec && findSpecMapping(spec, source);
  const table = mapping?.rendered ?? NO_CONFIG;
  const parent = mapping?.parent?.rendered ?? NO_CONFIG;
  // The settings on how the table is loaded, such as `freshness`: its source's, then its own.
  const specLayers = [...(spec?.source?.ingestionLayers ?? []), ...(spec?.ingestionLayers ?? [])];
  const layers = source.folders.orderLayers('source', packageOfNode(node, source), node.fqn, specLayers);
  // A field and a query exclude each other, so the last layer that has either decides both.
  const loadedAt = layers.findLast((layer) => layer.has('loaded_at_field') || layer.has('loaded_at_query'));
  const settings = {
    ...withDefaults(nullFields('loaded_at_field', 'loaded_at_query'), loadedAt),
    freshness: freshnessOf(layers),
    meta: jsonOfConfig(mappingIn(node.config, 'meta')),
    tags: (node.tags ?? []).toSorted(),
  };
  const quoting = [spec?.source?.properties, spec?.properties].flatMap((layer) => [...mappingIn(layer, 'quoting')]);
  const writtenParent = mapping?.parent?.written ?? NO_CONFIG;
  return {
    ...settings,
    config: { event_time: null, ...jsonOfConfig(omit(node.config, [...PLACEMENT_KEYS, 'loader'])), ...settings },
    source_name: node.sourceName ?? null,
    source_description: () => expandDocCalls(textIn(parent, 'description'), source.context.host.doc) ?? '',
    source_meta: jsonOfConfig(mappingIn(spec?.source?.config, 'meta')),
    loader: textIn(parent, 'loader') ?? '',
    quoting: withDefaults(QUOTING, new Map(quoting)),
    external: table.has('external') ? { ...EXTERNAL, ...jsonOfConfig(mappingIn(table, 'external')) } : null,
    patch_path: null,
    unrendered_database: textIn(writtenParent, 'database') ?? null,
    unrendered_schema: textIn(writtenParent, 'schema') ?? null,
    unrendered_config: unavailableField(`the unrendered_config of ${node.id}`, 'it keeps only the rendered one'),
    _event_status: {},
  };
}

/** Merges `freshness` key by key, with later layers winning. `freshness: null` drops what came before it. */
function freshnessOf(layers: readonly Config[]): JsonObject | null {
  let merged: Config | undefined = NO_CONFIG;
  for (const layer of layers) {
    const written = layer.get('freshness')?.value;
    if (!written) continue;
    merged = isNull(written) ? undefined : new Map([...(merged ?? NO_CONFIG), ...mappingIn(layer, 'freshness')]);
  }
  if (!merged) return null;
  const bound = (key: string): JsonObject => withDefaults(nullFields('count', 'period'), mappingIn(merged, key));
  return {
    warn_after: bound('warn_after'),
    error_after: bound('error_after'),
    filter: textIn(merged, 'filter') ?? null,
  };
}
