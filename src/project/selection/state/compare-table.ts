/** Compares a model, seed or snapshot with its node in an earlier manifest. */
import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { parseIsoDate, readTextFile, relativePath } from '../../../support/index.js';
import { hasTemplate, scanBlocks } from '../../../template/index.js';
import type { JsonValue } from '../../../yaml/index.js';
import type { TableNode } from '../../graph/index.js';
import { textIn } from '../../model/index.js';
import { expandDocCalls } from '../../render/index.js';
import { type ManifestNode, rawCodeOf } from './artifacts.js';
import { type Change, type Changes, combineChanges, modifiedUnless, unsureUnless } from './change.js';
import {
  callSettings,
  compareSettings,
  layerSettings,
  manifestSettings,
  RELATION_KEYS,
  type Settings,
  specSettings,
} from './compare-config.js';
import { type CompareContext, packagesOf } from './compare-context.js';
import { compareContract } from './compare-contract.js';
import { asObject, isSameJson, isSameText, manifestRecordOf } from './json.js';
import { configOfEntry, findEntry, findNamedEntry, type SpecEntry } from './spec-entries.js';

/** A change of these alone does not modify a table's config. */
const IGNORED_KEYS = [...RELATION_KEYS, 'tags', 'group'];
/** The keys beside a table's `name` that dbt moves into its config. */
const CONFIG_KEYS_BESIDE_NAME = ['meta', 'docs', 'group', 'contract', 'access'];
const CONFIG_CALL = /\bconfig\s*\(.*?\)\s*-?[}%]\}/gs;

export function compareTable(table: TableNode, earlier: ManifestNode, context: CompareContext): Changes {
  const entries = findTableEntries(table, context);
  const code = readRawCode(table);
  // With `--manifest`, dq has not rendered the table's template, so its current settings come from that manifest.
  const current = context.currentManifest?.nodes.get(table.id);
  const settings = current
    ? manifestSettings(current)
    : layerSettings(table, [`${table.kind}s`], packagesOf(context, table.package), [
        ...specSettingsOf(entries),
        callSettings(table.configCalls ?? []),
      ]);
  const callCode = configCallsIn(code);
  const calls = {
    comparesUnrendered: context.comparesUnrendered,
    unchangedCode: isSameText(callCode, configCallsIn(rawCodeOf(earlier))) ? callCode : undefined,
  };
  return {
    body: table.kind === 'seed' ? compareSeed(table, earlier) : modifiedUnless(isSameText(code, rawCodeOf(earlier))),
    configs: compareSettings(settings, earlier, (key) => !IGNORED_KEYS.includes(key), calls),
    relation: compareSettings(settings, earlier, (key) => RELATION_KEYS.includes(key), calls),
    persisted_descriptions: compareDescriptions(table, entries, earlier, context),
    contract: table.kind === 'model' ? compareContract(table, entries, earlier).change : 'same',
    other: combineChanges([
      modifiedUnless(isSameJson([...table.fqn], earlier.fqn)),
      table.kind === 'model' ? compareRefRepresentation(table, entries, earlier) : 'same',
      compareColumnSettings(table, entries, earlier),
    ]),
  };
}

/** The table's entry in its spec, followed by that of its version if it has one. */
export function findTableEntries({ specs, name, version }: TableNode, { specFiles }: CompareContext): SpecEntry[] {
  return specs.flatMap(({ location, kind }) => {
    const entry = findNamedEntry(specFiles.get(location.file), `${kind}s`, name);
    return version ? [entry, findEntry(entry, 'versions', (item) => textIn(item, 'v') === version.v)] : [entry];
  });
}

/** The template as dbt's `raw_code` has it. */
export function readRawCode({ kind, name, file, specs }: TableNode): string {
  if (kind === 'seed' || kind === 'source') return '';
  const relation = specs.map(({ properties }) => textIn(properties, 'relation')).find(Boolean);
  if (/\.ya?ml$/i.test(file)) return relation ? `select * from {{ ${relation} }}` : '';
  const text = readTextFile(file);
  return kind === 'snapshot' ? (scanBlocks(text, file).find((block) => block.name === name)?.body ?? text) : text;
}

/** dbt merges a version's config into its model's at every depth. */
function specSettingsOf(entries: readonly SpecEntry[]): Settings[] {
  const [model, version] = entries.map((entry) => specSettings(configOfEntry(entry, CONFIG_KEYS_BESIDE_NAME)));
  if (!model || !version) return model ? [model] : [];
  const merged = [...version].map(([key, { value, written = value }]) => {
    const base = model.get(key);
    return [key, { value: mergeDeep(base?.value, value), written: mergeDeep(base?.written, written) }] as const;
  });
  return [model, new Map(merged)];
}

function mergeDeep(base: JsonValue | undefined, over: JsonValue): JsonValue {
  if (Array.isArray(over)) return Array.isArray(base) ? [...over, ...base] : over;
  if (typeof over !== 'object' || over === null) return over;
  const merged = Object.entries(over).map(([key, value]) => [key, mergeDeep(asObject(base)[key], value)]);
  return { ...asObject(base), ...Object.fromEntries(merged) };
}

function configCallsIn(code: string): string {
  return (code.match(CONFIG_CALL) ?? []).join('\n');
}

/** Compares a seed's file with its checksum. For a large seed dbt records only the path, so an edit would not show. */
function compareSeed({ file, packageDir }: TableNode, earlier: ManifestNode): Change {
  const { name, checksum } = asObject(earlier.checksum);
  if (name === 'path') return isSamePath(checksum, relativePath(packageDir, file)) ? 'unsure' : 'modified';
  if (name !== 'sha256') return 'unsure';
  const text = readFileSync(file, 'utf8');
  // Releases of dbt differ in whether they trim the text and convert its line ends. `trim` would drop a byte-order mark.
  const trimmed = text.replace(/^[^\S\uFEFF]+/, '').trimEnd();
  const forms = [trimmed, trimmed.replace(/\r\n?/g, '\n'), text];
  return modifiedUnless(forms.some((form) => hash('sha256', form) === checksum));
}

function isSamePath(earlier: JsonValue | undefined, path: string): boolean {
  return String(earlier).replaceAll('\\', '/') === path;
}

/** Descriptions count only if `persist_docs` writes them to the warehouse. */
function compareDescriptions(
  table: TableNode,
  entries: readonly SpecEntry[],
  earlier: ManifestNode,
  context: CompareContext,
): Change {
  const persisted = asObject(manifestRecordOf(table.config).persist_docs);
  const changes: Change[] = [];
  if (persisted.relation) {
    const description = entries.map(({ written }) => textIn(written, 'description')).findLast(Boolean);
    changes.push(compareDescription(description, earlier.description, context));
  }
  if (persisted.columns) {
    const columns = new Map(table.specs.flatMap((spec) => spec.columns).map((column) => [column.name, column]));
    const before = asObject(earlier.columns);
    changes.push(modifiedUnless(isSameJson([...columns.keys()].sort(), Object.keys(before).sort())));
    for (const [name, { description }] of columns) {
      changes.push(compareDescription(description, asObject(before[name]).description, context));
    }
  }
  return combineChanges(changes);
}

export function compareDescription(
  written: string | undefined,
  before: JsonValue | undefined,
  { target }: CompareContext,
): Change {
  const description = expandDocCalls(written, target.context.host.doc) ?? '';
  if (isSameText(description, before)) return 'same';
  return hasTemplate(description) ? 'unsure' : 'modified';
}

/** Compares what decides how other models may refer to this one: its latest version, access and deprecation date. */
function compareRefRepresentation(table: TableNode, entries: readonly SpecEntry[], earlier: ManifestNode): Change {
  const dates = entries.map(({ rendered }) => textIn(rendered, 'deprecation_date'));
  const date = dates.at(-1) ?? dates[0];
  const isSame =
    isSameText(table.version?.latest, earlier.latest_version) &&
    (textIn(table.config, 'access') ?? 'protected') === (earlier.access ?? 'protected');
  return combineChanges([modifiedUnless(isSame), modifiedUnless(isSameDate(date, earlier.deprecation_date))]);
}

/** dbt reads a date that has no zone in the zone of its machine, and writes it with that zone. */
function isSameDate(written: string | undefined, before: JsonValue | undefined): boolean {
  if (written === undefined || typeof before !== 'string') return written === undefined && before == null;
  const zone = /(?<=:\d\d(\.\d+)?) *(Z|[-+]\d\d:?\d\d)$/;
  const earlier = zone.test(written) ? before : before.replace(zone, '');
  const time = parseIsoDate(written.replace(' ', 'T'))?.getTime();
  return time !== undefined && time === parseIsoDate(earlier)?.getTime();
}

/** dbt does not compare a column's `meta`, but what stands under its `dq` key decides dq's checks. */
function compareColumnSettings(table: TableNode, entries: readonly SpecEntry[], earlier: ManifestNode): Change {
  const dqOf = (column: JsonValue | undefined): JsonValue | undefined =>
    asObject(asObject(asObject(column).config).meta).dq ?? asObject(asObject(column).meta).dq;
  const names = table.specs.flatMap(({ columns }) => columns.map(({ name }) => name));
  return unsureUnless(
    names.every((name) => {
      const column = entries
        .map((entry) => findNamedEntry(entry, 'columns', name).rendered)
        .findLast(({ size }) => size);
      return isSameJson(column && dqOf(manifestRecordOf(column)), dqOf(asObject(earlier.columns)[name]));
    }),
  );
}
