/** Applies dbt's `overrides:`, with which a project changes a source that one of its packages declares. */
import { type Config, mergeConfigs, NO_CONFIG } from '../model/index.js';
import type { OwnedFile, Specs } from '../specs/index.js';
import type { SpecWithFile } from './unresolved-tables.js';

/** The specs of all tables, with each overriding source merged into the source that it overrides. */
export function applySourceOverrides(files: readonly (Specs & { readonly from: OwnedFile })[]): SpecWithFile[] {
  const specs = files.flatMap(({ tables, from }) => tables.map((table): SpecWithFile => ({ ...table, from })));
  const overriding = files.flatMap(({ sources }) => sources.filter((source) => source.overrides !== undefined));
  if (overriding.length === 0) return specs;
  const used = new Set<SpecWithFile>();
  const merged = specs.map((spec): SpecWithFile => {
    const { source, from } = spec;
    const override =
      source && overriding.find(({ name, overrides }) => name === source.name && overrides === from.owner.name);
    if (!source || !override) return spec;
    const table = specs.find((other) => other.source === override && other.name === spec.name);
    if (table) used.add(table);
    return {
      ...spec,
      source: {
        ...source,
        config: mergeConfigs(source.config, override.config),
        properties: mergeConfigs(source.properties, override.properties),
        ingestionLayers: mergeLayers(source.ingestionLayers, override.ingestionLayers),
      },
      config: mergeConfigs(spec.config, table?.config ?? NO_CONFIG),
      properties: mergeConfigs(spec.properties, table?.properties ?? NO_CONFIG),
      ingestionLayers: mergeLayers(spec.ingestionLayers, table?.ingestionLayers ?? []),
      columns: table?.columns.length ? table.columns : spec.columns,
      tests: table?.tests.length ? table.tests : spec.tests,
    };
  });
  return merged.filter((spec) => !used.has(spec));
}

function mergeLayers(layers: readonly Config[], overriding: readonly Config[]): Config[] {
  return layers.map((layer, at) => mergeConfigs(layer, overriding[at] ?? NO_CONFIG));
}
