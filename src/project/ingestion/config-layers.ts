/**
 * Collects the config layers that hold a table's `freshness` and `loader` settings. They are kept apart from the merged
 * config, in which a later value replaces an earlier one: these merge key by key, and `null` switches them off.
 * `freshness.ts` and `loader.ts` do that merging.
 */
import type { FolderConfig, TableNode } from '../graph/index.js';
import { type Config, INGESTION_KEYS, NO_CONFIG, pick } from '../model/index.js';

export interface IngestionLayers {
  /**
   * For each spec, one level for its source and then one for its table. A level has four layers: the keys beside
   * `name`, those under `config:`, and the `meta.dq` of each of those two.
   */
  readonly levels: readonly (readonly Config[])[];
  /** The folder config, with `own` merged in at the precedence that a spec has. */
  withFolderConfig(own: Config): Config;
}

/** The two layers of a level that come from `meta.dq`. */
export function metaDqLayersOf(level: readonly Config[]): Config[] {
  return level.slice(2);
}

export function ingestionLayersOf(table: TableNode, folders: FolderConfig): IngestionLayers {
  const { kind, owner, fqn, specs, config } = table;
  const levels = specs.flatMap(({ source, ingestionLayers }) =>
    source ? [source.ingestionLayers, ingestionLayers] : [ingestionLayers],
  );
  // On a dbt model, "freshness" says when to rebuild it, so dq reads only the layers under `meta.dq`.
  if (kind !== 'source' && owner.isDbt) {
    const emptyDbtLayers = [NO_CONFIG, NO_CONFIG];
    return {
      levels: levels.map((level) => [...emptyDbtLayers, ...metaDqLayersOf(level)]),
      withFolderConfig: (own) => own,
    };
  }
  return {
    levels: levels.length > 0 ? levels : [[pick(config, INGESTION_KEYS)]],
    withFolderConfig: (own) => folders.apply(kind, owner, fqn, [own]),
  };
}

/** Whether the table has any freshness or loader setting. Most do not, so the code for those is loaded lazily. */
export function hasIngestionSettings(table: TableNode, folders: FolderConfig): boolean {
  const { levels, withFolderConfig } = ingestionLayersOf(table, folders);
  return [withFolderConfig(NO_CONFIG), ...levels.flat()].some((layer) => INGESTION_KEYS.some((key) => layer.has(key)));
}
