/** Compares a source's table with its node in an earlier manifest. */
import { Problems } from '../../../support/index.js';
import { type JsonValue, scalarText } from '../../../yaml/index.js';
import type { TableNode } from '../../graph/index.js';
import { writtenParts } from '../../graph/index.js';
import { ingestionLayersOf, metaDqLayersOf, readFreshness } from '../../ingestion/index.js';
import { type Config, pick, textIn } from '../../model/index.js';
import type { ManifestNode } from './artifacts.js';
import { type Change, type Changes, combineChanges, modifiedUnless, unsureUnless } from './change.js';
import { compareSettings, layerSettings, specSettings } from './compare-config.js';
import { type CompareContext, packagesOf } from './compare-context.js';
import { asList, asObject, isSameJson, isSameText, manifestRecordOf, withoutBlanks } from './json.js';
import { configOfEntry, findEntry, findNamedEntry, type SpecEntry } from './spec-entries.js';

/** The keys whose value depends on both the source and its table. Their effective values are compared separately. */
const INHERITED_KEYS = ['freshness', 'loaded_at_field', 'loaded_at_query', 'meta', 'tags'];
const PERIOD_SECONDS: Readonly<Record<string, number>> = { minute: 60, hour: 3600, day: 86_400 };

export function compareSource(table: TableNode, earlier: ManifestNode, context: CompareContext): Changes {
  const entries = findSourceEntries(table, context);
  const own = entries.map((entry) => specSettings(configOfEntry(entry)));
  const settings = layerSettings(table, ['sources'], packagesOf(context, table.package), own);
  const values = entries.map(({ rendered }) => manifestRecordOf(rendered));
  const quoting = Object.assign({}, ...values.map((each) => each.quoting));
  const external = values.map((each) => each.external).findLast(Boolean);
  return {
    relation: compareRelation(table, entries, earlier, context),
    configs: combineChanges([
      compareSettings(settings, earlier, (key) => !INHERITED_KEYS.includes(key)),
      compareFreshness(table, earlier, context),
      compareMetaAndTags(table, values, earlier, context),
    ]),
    other: modifiedUnless(
      isSameJson([...table.fqn], earlier.fqn) &&
        isSameJson(withoutBlanks(quoting), withoutBlanks(earlier.quoting)) &&
        isSameJson(withoutBlanks(external), withoutBlanks(earlier.external)),
    ),
  };
}

/** The entries of the source and of its table, each followed by the one that overrides it. */
function findSourceEntries(table: TableNode, { specFiles }: CompareContext): SpecEntry[] {
  const { name, sourceName, file } = table;
  const hasTable = (source: SpecEntry): boolean => findNamedEntry(source, 'tables', name).rendered.size > 0;
  const own = findEntry(
    specFiles.get(file),
    'sources',
    (item) => textIn(item, 'name') === sourceName && hasTable({ written: item, rendered: item }),
  );
  const overrides = [...specFiles.values()].map((root) =>
    findEntry(
      root,
      'sources',
      (item) => textIn(item, 'name') === sourceName && textIn(item, 'overrides') === table.package,
    ),
  );
  const sources = [own, ...overrides.filter(({ rendered }) => rendered.size > 0)];
  return [...sources, ...sources.map((source) => findNamedEntry(source, 'tables', name))];
}

function compareRelation(
  table: TableNode,
  [source]: readonly SpecEntry[],
  earlier: ManifestNode,
  { target, comparesUnrendered }: CompareContext,
): Change {
  const parts = writtenParts(table, target.warehouse);
  const isSame = (part: 'database' | 'schema'): boolean => {
    const unrendered = earlier[`unrendered_${part}`];
    if (!comparesUnrendered || unrendered === undefined) return isSameText(parts[part], earlier[part]);
    return isSameText(source && textIn(source.written, part), unrendered);
  };
  return modifiedUnless(isSame('database') && isSame('schema') && parts.identifier === earlier.identifier);
}

function compareFreshness(table: TableNode, earlier: ManifestNode, { target }: CompareContext): Change {
  const problems = new Problems();
  const layers = ingestionLayersOf(table, target.folders);
  // dbt takes `freshness` from `dbt_project.yml`, but not `loaded_at_field` or `loaded_at_query`.
  const withFolderConfig = (own: Config): Config => pick(layers.withFolderConfig(own), ['freshness']);
  const current = readFreshness({ levels: layers.levels, withFolderConfig }, problems);
  const before = asObject(earlier.freshness);
  const isSame =
    current?.warnAfterSeconds === secondsOf(before.warn_after) &&
    current?.errorAfterSeconds === secondsOf(before.error_after) &&
    isSameText(scalarText(current?.filter?.value), before.filter) &&
    // With freshness switched off, nothing reads the time of the load.
    (!current ||
      (isSameText(current.query?.text, earlier.loaded_at_query) &&
        (current.query !== undefined || isSameText(current.field?.text, earlier.loaded_at_field))));
  // Settings under `meta.dq` are not in the manifest's freshness, so with any a difference proves nothing. They are
  // compared as part of `meta`.
  const hasMetaDqSettings = layers.levels.some((level) => metaDqLayersOf(level).some((layer) => layer.size > 0));
  return hasMetaDqSettings || problems.size > 0 ? unsureUnless(isSame) : modifiedUnless(isSame);
}

function secondsOf(bound: JsonValue | undefined): number | undefined {
  const { count, period } = asObject(bound);
  const seconds = PERIOD_SECONDS[String(period)];
  return typeof count === 'number' && seconds ? count * seconds : undefined;
}

/**
 * Newer releases of dbt put a source's merged `meta` and `tags`, without those of `dbt_project.yml`, in
 * `unrendered_config`, where they can be compared exactly. With any other manifest, a difference is only `unsure`.
 */
function compareMetaAndTags(
  table: TableNode,
  values: readonly Record<string, JsonValue>[],
  earlier: ManifestNode,
  context: CompareContext,
): Change {
  const layers = values.flatMap((entry) => [entry, asObject(entry.config)]);
  const meta = Object.assign({}, ...layers.map((layer) => layer.meta));
  const tags = [...new Set(layers.flatMap((layer) => asList(layer.tags)))].sort();
  const unrendered = asObject(earlier.unrendered_config);
  const manifestHasMergedValues = 'meta' in unrendered && 'tags' in unrendered && 'loaded_at_field' in unrendered;
  if (manifestHasMergedValues && table.owner === context.target.context.root) {
    return modifiedUnless(isSameJson(meta, unrendered.meta) && isSameJson(tags, asList(unrendered.tags).toSorted()));
  }
  const metaBefore = {
    ...asObject(earlier.source_meta),
    ...asObject(asObject(earlier.config).meta),
    ...asObject(earlier.meta),
  };
  return unsureUnless(
    Object.entries(meta).every(([key, value]) => isSameJson(value as JsonValue, metaBefore[key])) &&
      isSameJson(meta.dq, metaBefore.dq) &&
      isSameJson([...table.tags].sort(), [...new Set(asList(earlier.tags))].sort()),
  );
}
