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
const WITH_MODES = [datastream, datastreamMerge, datastreamAppendOnly];

/** The loader settings merged from all of a table's layers. `settings` is absent if no layer chooses a preset. */
interface LoaderSettings {
  settings?: Config;
  key?: YamlEntry;
  /** A `loader:` that names a preset, in a place where dbt reads it as free text. */
  label?: YamlEntry;
  isOff?: boolean;
}

export function readLoader(table: TableNode, folders: FolderConfig, report: Report): Loader | undefined {
  const { problems, notices } = report;
  const written = mergeLoaderSettings(table, folders);
  const settings = chosenSettings(table, written, report);
  if (!settings) return undefined;
  const fields = configFields(settings, settings.values().next().value?.location ?? table.location, problems);
  const name = fields.text('name');
  const lag = settings.get('lag')?.value;
  const named = presetNamed(name);
  const modes = WITH_MODES.filter((each) => each.name === named?.name);
  const modeNames = modes.flatMap((each) => each.mode ?? []);
  const mode = modes.length > 0 ? fields.choice('mode', modeNames) : undefined;
  fields.rejectUnknown(...KEY_NAMES, 'lag');
  const preset = modes.find((each) => each.mode === mode) ?? named;
  if (!preset) {
    const message = name === undefined ? 'This "loader" has no "name".' : `dq has no preset for the loader "${name}".`;
    problems.add(message, fields.locationOf('name'), suggestOrList(name ?? '', PRESETS.keys()));
    return undefined;
  }
  const key = written.key
    ? (configFields(new Map([['key', written.key]]), table.location, problems).texts('key') ?? [])
    : (table.specs.findLast(({ primaryKey }) => primaryKey.length > 0)?.primaryKey ?? []);
  const hint = `Give the table ${table.owner.isDbt ? '"meta: {dq: {key: [id]}}"' : '"key: [id]"'}, with its own columns.`;
  if (key.length === 0 && preset.needsKey) {
    problems.add(`${table.label} needs a key, to tell which events are of one row.`, table.location, hint);
  } else if (key.length === 0 && !written.key) {
    notices.push(`${table.label} has no key, so its loader's rows are not checked for repeats. ${hint}`);
  }
  if (preset.times.start === undefined && lag && !isOff(lag)) {
    problems.add(`In ${mode} mode a table has one time, so it has no lag.`, lag.location, 'Write "lag: false".');
  }
  return { preset, key, lag: lag && isOff(lag) ? undefined : (fields.fields('lag')?.entries ?? NO_CONFIG) };
}

/**
 * The settings of the chosen preset, if any. A label counts as a choice only if the table also has a preset's setting.
 */
function chosenSettings(table: TableNode, written: LoaderSettings, { problems, notices }: Report): Config | undefined {
  const { settings, key, label } = written;
  if (label && (settings || key)) return new Map([['name', label], ...(settings ?? [])]);
  if (label) {
    const name = scalarText(label.value);
    notices.push(
      `To dbt, "loader: ${name}" on the source ${table.sourceName} is only a label. For dq's checks of that loader, add "meta: {dq: {loader: ${name}}}".`,
    );
  } else if (key && !settings && !written.isOff && !table.owner.isDbt && !table.config.has('unique_key')) {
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
  let written: LoaderSettings = {};
  for (const layer of [withFolderConfig(NO_CONFIG), ...levels.flat()]) {
    const entry = layer.get('loader');
    if (entry && isOff(entry.value)) {
      written = { isOff: true };
    } else if (entry && !isLabel(entry, layer, table)) {
      const given = entry.value.kind === 'map' ? entry.value.entries : new Map([['name', entry]]);
      written.settings = new Map([...(written.settings ?? []), ...given]);
    } else if (presetNamed(scalarText(entry?.value))) {
      written.label = entry;
    }
    for (const holder of [layer, entriesOf(entry?.value)])
      written.key = KEY_NAMES.map((name) => holder.get(name)).find(Boolean) ?? written.key;
  }
  return written;
}

/**
 * Whether a `loader:` is only dbt's free-text label: it is in a file that dbt reads, or names nothing like a preset.
 */
function isLabel({ value, location }: YamlEntry, layer: Config, { owner, specs }: TableNode): boolean {
  if (value.kind !== 'scalar') return false;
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
