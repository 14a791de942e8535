/**
 * Reads a table's `freshness`, `loaded_at_field` and `loaded_at_query`, with dbt's rules for inheriting them from its
 * source and folders.
 */

import type { Location, Problems } from '../../support/index.js';
import {
  entriesOf,
  Fields,
  isNull,
  type JsonValue,
  scalarText,
  toJson,
  type YamlEntry,
  type YamlNode,
} from '../../yaml/index.js';
import type { Code } from '../model/index.js';
import { type Config, filtered, NO_CONFIG } from '../model/index.js';
import type { IngestionLayers } from './config-layers.js';

/** A table's effective freshness settings. */
interface Freshness {
  /** Where its bounds are written. Absent if it has none. */
  readonly location?: Location;
  readonly warnAfterSeconds?: number;
  readonly errorAfterSeconds?: number;
  /** The bounds and the filter as they are written. */
  readonly criteria: JsonValue;
  readonly filter?: YamlEntry;
  readonly groups?: YamlEntry;
  readonly field?: Code;
  readonly query?: Code;
}

const BOUNDS = ['warn_after', 'error_after'];
const PERIOD_SECONDS = { minute: 60, hour: 3600, day: 86_400 } as const;

/** Undefined if `freshness: null` switches it off. */
export function readFreshness(layers: IngestionLayers, problems: Problems): Freshness | undefined {
  const specValues = layers.levels.flat().flatMap((layer) => layer.get('freshness')?.value ?? []);
  const fromSpecs = mergeFreshness(specValues, problems);
  // As in dbt, a source's and its table's bounds are merged, but together they replace those of the project file.
  const specsDecide = !fromSpecs || hasBounds(fromSpecs);
  // Folder config usually yields to a spec, but the root project's overrides a package's spec. To learn which applies,
  // pass the last spec's value through the folder config, and see whether it comes out.
  const lastSpecValue = specValues.at(-1);
  const probe =
    lastSpecValue && specsDecide
      ? new Map([['freshness', { location: lastSpecValue.location, value: lastSpecValue }]])
      : NO_CONFIG;
  const winner = layers.withFolderConfig(probe).get('freshness')?.value;
  let settings = fromSpecs;
  if (winner && winner !== lastSpecValue)
    settings = mergeFreshness(specsDecide ? [winner] : [winner, ...specValues], problems);
  if (!settings) return undefined;
  const fields = new Fields({ kind: 'map', entries: settings, location: { file: '' } }, '"freshness"', problems);
  const [warnAfterSeconds, errorAfterSeconds] = BOUNDS.map((key) => readBoundSeconds(fields.fields(key)));
  const criteria = [...BOUNDS, 'filter'].map((key) => [key, settings.get(key)?.value] as const);
  return {
    criteria: Object.fromEntries(criteria.map(([key, node]) => [key, node ? toJson(node) : null])),
    warnAfterSeconds,
    errorAfterSeconds,
    location: BOUNDS.map((key) => settings.get(key)?.location).find(Boolean),
    filter: settings.get('filter'),
    groups: settings.get('group_by_columns'),
    ...readLoadedAt(layers, problems),
  };
}

/**
 * Merges `freshness` values key by key. A null bound removes that bound, and `freshness: null` removes everything so
 * far. A null filter is ignored.
 */
function mergeFreshness(nodes: readonly YamlNode[], problems: Problems): Config | undefined {
  let merged: Map<string, YamlEntry> | undefined = new Map();
  for (const node of nodes) {
    const fields = new Fields(node, '"freshness"', problems);
    fields.rejectUnknown(...BOUNDS, 'filter', 'group_by_columns', 'build_after');
    const given = filtered(
      fields.entries,
      (key, { value }) => !isBlankBound(value) && !(key === 'filter' && isNull(value)),
    );
    // Once freshness is switched off, only a bound switches it on again.
    if (isNull(node)) merged = undefined;
    else if (merged || hasBounds(given)) merged = new Map([...(merged ?? []), ...given]);
  }
  return merged && filtered(merged, (_, { value }) => !isNull(value));
}

/** dbt writes a bound that is not set as `{count: null, period: null}`. */
function isBlankBound(node: YamlNode): boolean {
  return node.kind === 'map' && [...entriesOf(node).values()].every(({ value }) => isNull(value));
}

function hasBounds(settings: Config): boolean {
  return BOUNDS.some((key) => settings.get(key)?.value.kind === 'map');
}

function readBoundSeconds(bound: Fields | undefined): number | undefined {
  if (!bound) return undefined;
  const count = bound.number('count');
  const period = bound.choice('period', ['minute', 'hour', 'day']);
  bound.rejectUnknown();
  if (!bound.node('count') || !bound.node('period')) {
    bound.problems.add(`${bound.what} needs a count and a period.`, bound.location, 'Write {count: 12, period: hour}.');
  } else if (count !== undefined && count < 0) {
    bound.problems.add('"count" cannot be below 0.', bound.locationOf('count'));
  }
  return count === undefined || period === undefined ? undefined : count * PERIOD_SECONDS[period];
}

/**
 * The column or query that gives the load time. The nearest level that sets either wins, and `loaded_at_field: null`
 * cancels an inherited one.
 */
function readLoadedAt(
  { levels, withFolderConfig }: IngestionLayers,
  problems: Problems,
): Pick<Freshness, 'field' | 'query'> {
  for (const level of [[withFolderConfig(NO_CONFIG)], ...levels].toReversed()) {
    const [field, query] = ['loaded_at_field', 'loaded_at_query'].map((key) => codeIn(level, key, problems));
    if (field && query) {
      problems.add('"loaded_at_field" and "loaded_at_query" are both set.', query.location, 'Keep one of them.');
    }
    if (field || query || level.some((layer) => layer.has('loaded_at_field'))) return { field, query };
  }
  return {};
}

/**
 * The key's value among the four layers of one source or table. `meta.dq` wins; then, as in dbt, the key beside `name`;
 * then the one under `config:`.
 */
function codeIn([besideName, config, ...metaDq]: readonly Config[], key: string, problems: Problems): Code | undefined {
  const nodes = [...metaDq.toReversed(), besideName, config].flatMap((layer) => layer?.get(key)?.value ?? []);
  const node = nodes.find((each) => !isNull(each));
  const text = scalarText(node);
  if (node && text === undefined) problems.add(`"${key}" must be text.`, node.location);
  return node && text?.trim() ? { text, location: node.location } : undefined;
}
