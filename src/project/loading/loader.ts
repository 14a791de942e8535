import { join } from 'node:path';
import type { Problems } from '../../support/errors.js';
import { closest, suggestOrList } from '../../support/suggest.js';
import { booleanOf, entriesOf, isNull, scalarText, type YamlEntry, type YamlNode } from '../../yaml/nodes.js';
import { type Config, fieldsOf, NO_CONFIG, textIn } from '../config.js';
import { isWithin } from '../files.js';
import type { FolderConfig } from '../graph/folder-config.js';
import type { TableNode } from '../graph/tables.js';
import { datastream } from './datastream.js';
import { hevo } from './hevo.js';
import { loadingLayersOf } from './layers.js';
import type { Preset } from './preset.js';

/** A table's `loader:`, with what it inherits. */
export interface Loader {
  readonly preset: Preset;
  readonly key: readonly string[];
  /** Arguments and settings for the check of the lag. Absent where it is switched off. */
  readonly lag?: Config;
}

const PRESETS = new Map([hevo, datastream].map((preset) => [preset.name, preset]));

export function loaderOf(table: TableNode, folders: FolderConfig, problems: Problems): Loader | undefined {
  const settings = settingsOf(table, folders);
  if (!settings) return undefined;
  const fields = fieldsOf(settings, settings.values().next().value?.location ?? table.location, problems);
  const [name, key = [], lag] = [fields.text('name'), fields.texts('key'), settings.get('lag')?.value];
  fields.rejectUnknown('lag');
  const preset = PRESETS.get(name?.trim().toLowerCase() ?? '');
  if (!preset) {
    const message = name === undefined ? 'This "loader" has no "name".' : `dq has no preset for the loader "${name}".`;
    problems.add(message, fields.locationOf('name'), suggestOrList(name ?? '', PRESETS.keys()));
    return undefined;
  }
  if (preset.needsKey && key.length === 0) {
    const hint = `Give it "loader: {name: ${preset.name}, key: [id]}".`;
    problems.add(`${table.label} needs a key, to tell which events are of one row.`, table.location, hint);
  }
  return { preset, key, lag: lag && isOff(lag) ? undefined : (fields.fields('lag')?.entries ?? NO_CONFIG) };
}

function isOff(node: YamlNode): boolean {
  return isNull(node) || booleanOf(scalarText(node) ?? '') === false;
}

/** A name is short for `{name: …}`. A table's keys are laid over its source's, and `null` drops them all. */
function settingsOf(table: TableNode, folders: FolderConfig): Config | undefined {
  const { levels, amongFolders } = loadingLayersOf(table, folders);
  let settings: Config | undefined;
  for (const layer of [amongFolders(NO_CONFIG), ...levels.flat()]) {
    const entry = layer.get('loader');
    if (!entry || isLabel(entry, layer, table)) continue;
    const given = entry.value.kind === 'map' ? entriesOf(entry.value) : new Map([['name', entry]]);
    settings = isOff(entry.value) ? undefined : new Map([...(settings ?? []), ...given]);
  }
  return settings;
}

/** To dbt, a source's `loader` is free text. It chooses no preset in a file that dbt reads, nor if dq has none such. */
function isLabel({ value, location }: YamlEntry, layer: Config, { owner, specs }: TableNode): boolean {
  if (value.kind !== 'scalar' || isOff(value)) return false;
  const isOnSource = specs.some(({ source }) => source?.loading[0] === layer);
  const { specs: _, ...dbtPaths } = owner.paths;
  const isDbts = (path: string): boolean => isWithin(join(owner.dir, path), location.file);
  if (isOnSource && owner.isDbt && Object.values(dbtPaths).flat().some(isDbts)) return true;
  const isUnderMeta = specs.some(({ source, loading }) =>
    [source?.loading ?? [], loading].some((level) => level.indexOf(layer) >= 2),
  );
  const name = textIn(layer, 'loader')?.trim().toLowerCase() ?? '';
  if (PRESETS.has(name) || isUnderMeta) return false;
  return owner.isDbt || (isOnSource && !closest(name, PRESETS.keys()));
}
