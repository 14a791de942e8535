/**
 * Collects the config layers that hold a table's `freshness` and `loader` settings. These keys are kept apart from the
 * merged config, because they have their own inheritance rules.
 */
import type { FolderConfig, TableNode } from '../graph/index.js';
import { type Config, INGESTION_KEYS, NO_CONFIG, pick } from '../model/index.js';

export interface IngestionLayers {
  /** For each spec, the `ingestionLayers` of its source and then of its table. */
  readonly levels: readonly (readonly Config[])[];
  /** The folder config, with `own` merged in at the precedence that a spec has. */
  withFolderConfig(own: Config): Config;
}

export function ingestionLayersOf(table: TableNode, folders: FolderConfig): IngestionLayers {
  const { kind, owner, fqn, specs, config } = table;
  const levels = specs.flatMap(({ source, ingestionLayers }) =>
    source ? [source.ingestionLayers, ingestionLayers] : [ingestionLayers],
  );
  // On a dbt model, "freshness" says when to rebuild it, so dq reads only the layers under `meta.dq`.
  if (kind !== 'source' && owner.isDbt) {
    return { levels: levels.map((level) => [NO_CONFIG, NO_CONFIG, ...level.slice(2)]), withFolderConfig: (own) => own };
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
