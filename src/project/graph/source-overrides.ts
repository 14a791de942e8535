/** Applies dbt's `overrides:`, with which a project changes a source that one of its packages declares. */
import { type Config, mergeConfigs, NO_CONFIG } from '../model/index.js';
import type { OwnedFile, Specs } from '../specs/index.js';
import type { SpecWithFile } from './unresolved-tables.js';

/** The specs of all tables, with each overriding source merged into the source that it overrides. */
export function applySourceOverrides(files: readonly (Specs & { readonly from: OwnedFile })[]): SpecWithFile[] {
  const specs = files.flatMap(({ tables, from }) => tables.map((table): SpecWithFile => ({ ...table, from })));
  const overriding = files.flatMap(({ sources }) => sources.filter((source) => source.overrides !== undefined));
  if (overriding.length === 0) return specs;
  const mergedOverrides = new Set<SpecWithFile>();
  const merged = specs.map((spec): SpecWithFile => {
    const { source, from } = spec;
    const override =
      source && overriding.find(({ name, overrides }) => name === source.name && overrides === from.owner.name);
    if (!source || !override) return spec;
    const overridingTable = specs.find((other) => other.source === override && other.name === spec.name);
    if (overridingTable) mergedOverrides.add(overridingTable);
    return {
      ...spec,
      source: {
        ...source,
        config: mergeConfigs(source.config, override.config),
        properties: mergeConfigs(source.properties, override.properties),
        ingestionLayers: mergeLayers(source.ingestionLayers, override.ingestionLayers),
      },
      config: mergeConfigs(spec.config, overridingTable?.config ?? NO_CONFIG),
      properties: mergeConfigs(spec.properties, overridingTable?.properties ?? NO_CONFIG),
      ingestionLayers: mergeLayers(spec.ingestionLayers, overridingTable?.ingestionLayers ?? []),
      columns: overridingTable?.columns.length ? overridingTable.columns : spec.columns,
      tests: overridingTable?.tests.length ? overridingTable.tests : spec.tests,
    };
  });
  return merged.filter((spec) => !mergedOverrides.has(spec));
}

function mergeLayers(layers: readonly Config[], overriding: readonly Config[]): Config[] {
  return layers.map((layer, at) => mergeConfigs(layer, overriding[at] ?? NO_CONFIG));
}
