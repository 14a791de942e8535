/** Reads a table's `loader` setting and key, and chooses the preset for it. */
import { join } from 'node:path';
import { findClosestName, suggestOrList } from '../../support/index.js';
import { booleanOf, entriesOf, isNull, scalarText, type YamlEntry, type YamlNode } from '../../yaml/index.js';
import { isWithin } from '../config/index.js';
import type { FolderConfig, TableNode } from '../graph/index.js';
import type { Loader, Preset } from '../model/index.js';
import { type Config, configFields, KEY_NAMES, NO_CONFIG } from '../model/index.js';
import type { ProjectContext } from '../specs/index.js';
import { ingestionLayersOf } from './config-layers.js';
import { datastream } from './datastream-events.js';
import { datastreamAppendOnly, datastreamMerge } from './datastream-tables.js';
import { hevo } from './hevo.js';

type Report = Pick<ProjectContext, 'problems' | 'notices'>;

const PRESETS = new Map([hevo, datastream].map((preset) => [preset.name, preset]));
const PRESETS_WITH_MODES = [datastream, datastreamMerge, datastreamAppendOnly];

/** The loader settings merged from all of a table's layers. `settings` is absent if no layer chooses a preset. */
interface LoaderSettings {
  settings?: Config;
  key?: YamlEntry;
  /** A `loader:` that names a preset, in a place where dbt reads it as free text. */
  label?: YamlEntry;
  /** A layer has `loader: null` or `loader: false`. */
  isOff?: boolean;
}

export function readLoader(table: TableNode, folders: FolderConfig, report: Report): Loader | undefined {
  const { problems, notices } = report;
  const merged = mergeLoaderSettings(table, folders);
  const settings = chosenSettings(table, merged, report);
  if (!settings) return undefined;
  const fields = configFields(settings, settings.values().next().value?.location ?? table.location, problems);
  const name = fields.text('name');
  const lag = settings.get('lag')?.value;
  const named = presetNamed(name);
  const modes = PRESETS_WITH_MODES.filter((each) => each.name === named?.name);
  const modeNames = modes.flatMap((each) => each.mode ?? []);
  const mode = modes.length > 0 ? fields.choice('mode', modeNames) : undefined;
  fields.rejectUnknown(...KEY_NAMES, 'lag');
  const preset = modes.find((each) => each.mode === mode) ?? named;
  if (!preset) {
    const message = name === undefined ? 'This "loader" has no "name".' : `dq has no preset for the loader "${name}".`;
    problems.add(message, fields.locationOf('name'), suggestOrList(name ?? '', PRESETS.keys()));
    return undefined;
  }
  const key = merged.key
    ? (configFields(new Map([['key', merged.key]]), table.location, problems).texts('key') ?? [])
    : (table.specs.findLast(({ primaryKey }) => primaryKey.length > 0)?.primaryKey ?? []);
  const hint = `Give the table ${table.owner.isDbt ? '"meta: {dq: {key: [id]}}"' : '"key: [id]"'}, with its own columns.`;
  if (key.length === 0 && preset.needsKey) {
    problems.add(`${table.label} needs a key, to tell which events are of one row.`, table.location, hint);
  } else if (key.length === 0 && !merged.key) {
    notices.push(`${table.label} has no key, so its loader's rows are not checked for repeats. ${hint}`);
  }
  if (preset.times.start === undefined && lag && !isOff(lag)) {
    problems.add(`In ${mode} mode a table has one time, so it has no lag.`, lag.location, 'Write "lag: false".');
  }
  return { preset, key, lag: lag && isOff(lag) ? undefined : (fields.fields('lag')?.entries ?? NO_CONFIG) };
}

/**
 * The `loader` settings, if a preset is chosen. In dbt, `loader: hevo` on a source is only a label. It chooses the
 * preset only if the table also has a key or another loader setting.
 */
function chosenSettings(table: TableNode, merged: LoaderSettings, { problems, notices }: Report): Config | undefined {
  const { settings, key, label } = merged;
  if (label && (settings || key)) return new Map([['name', label], ...(settings ?? [])]);
  if (label) {
    const name = scalarText(label.value);
    notices.push(
      `To dbt, "loader: ${name}" on the source ${table.sourceName} is only a label. For dq's checks of that loader, add "meta: {dq: {loader: ${name}}}".`,
    );
  } else if (key && !settings && !merged.isOff && !table.owner.isDbt && !table.config.has('unique_key')) {
    // To dbt, "unique_key" says how to build a model, and may appear in any spec copied from a dbt project.
    const hint = `Give the table a "loader" (${[...PRESETS.keys()].join(' or ')}), or check the key with "unique".`;
    problems.add("Only a loader's preset reads a table's key.", key.location, hint);
  }
  return settings;
}

function presetNamed(name: string | undefined): Preset | undefined {
  return PRESETS.get(name?.trim().toLowerCase() ?? '');
}

function isOff(node: YamlNode): boolean {
  return isNull(node) || booleanOf(scalarText(node) ?? '') === false;
}

/**
 * Merges the layers. A bare name is short for `{name: …}`, a table's keys override its source's, and `null` resets all.
 */
function mergeLoaderSettings(table: TableNode, folders: FolderConfig): LoaderSettings {
  const { levels, withFolderConfig } = ingestionLayersOf(table, folders);
  let merged: LoaderSettings = {};
  for (const layer of [withFolderConfig(NO_CONFIG), ...levels.flat()]) {
    const entry = layer.get('loader');
    if (entry && isOff(entry.value)) {
      merged = { isOff: true };
    } else if (entry && !isLabel(entry, layer, table)) {
      const given = entry.value.kind === 'map' ? entry.value.entries : new Map([['name', entry]]);
      merged.settings = new Map([...(merged.settings ?? []), ...given]);
    } else if (presetNamed(scalarText(entry?.value))) {
      merged.label = entry;
    }
    for (const holder of [layer, entriesOf(entry?.value)])
      merged.key = KEY_NAMES.map((name) => holder.get(name)).find(Boolean) ?? merged.key;
  }
  return merged;
}

/**
 * Whether a `loader:` is only dbt's free-text label. It is if it stands beside a source's `name` in a file that dbt
 * reads. Elsewhere it is if it names no preset and is not under `meta.dq`, except that a dq project allows such a label
 * only on a source, and not if it looks like a misspelt preset.
 */
function isLabel({ value, location }: YamlEntry, layer: Config, { owner, specs }: TableNode): boolean {
  if (value.kind !== 'scalar') return false;
  // A spec's `ingestionLayers` are: the keys beside `name`, those under `config:`, then the `meta.dq` of each.
  const isOnSource = specs.some(({ source }) => source?.ingestionLayers[0] === layer);
  const { specs: _, ...dbtPaths } = owner.paths;
  const isInDbtPath = (path: string): boolean => isWithin(join(owner.dir, path), location.file);
  if (isOnSource && owner.isDbt && Object.values(dbtPaths).flat().some(isInDbtPath)) return true;
  const isUnderMeta = specs.some(({ source, ingestionLayers }) =>
    [source?.ingestionLayers ?? [], ingestionLayers].some((level) => level.indexOf(layer) >= 2),
  );
  if (presetNamed(value.text) || isUnderMeta) return false;
  return owner.isDbt || (isOnSource && !findClosestName(value.text.trim(), PRESETS.keys()));
}
