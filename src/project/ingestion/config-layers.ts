import type { FolderConfig } from '../graph/folder-config.js';
import type { TableNode } from '../graph/tables.js';
import { type Config, NO_CONFIG, pick } from '../model/config.js';
import { LOADING } from '../model/known-keys.js';

/** Wherever something is said of how a table is loaded. These keys have rules of their own for inheritance. */
export interface LoadingLayers {
  /** The source, then the table, for each spec. Each is the `loading` of that spec. */
  readonly levels: readonly (readonly Config[])[];
  /** The project files' settings, with `own` in the place that a spec has among them. */
  amongFolders(own: Config): Config;
}

export function loadingLayersOf(table: TableNode, folders: FolderConfig): LoadingLayers {
  const { kind, owner, fqn, specs, config } = table;
  const levels = specs.flatMap(({ source, loading }) => (source ? [source.loading, loading] : [loading]));
  // On a model that dbt builds, "freshness" says when to build it, so only `meta.dq` speaks to dq.
  if (kind !== 'source' && owner.isDbt) {
    return { levels: levels.map((level) => [NO_CONFIG, NO_CONFIG, ...level.slice(2)]), amongFolders: (own) => own };
  }
  return {
    levels: levels.length > 0 ? levels : [[pick(config, LOADING)]],
    amongFolders: (own) => folders.apply(kind, owner, fqn, [own]),
  };
}

/** Most tables say nothing of freshness or a loader, and the code for those is loaded only if one does. */
export function speaksOfLoading(table: TableNode, folders: FolderConfig): boolean {
  const { levels, amongFolders } = loadingLayersOf(table, folders);
  return [amongFolders(NO_CONFIG), ...levels.flat()].some((layer) => LOADING.some((key) => layer.has(key)));
}
