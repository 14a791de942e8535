/**
 * Compares a node's config with the `unrendered_config` of a manifest. That holds, for each key, the value of the last
 * layer that sets it. A value from `dbt_project.yml` is as written, so a template that depends on the target is the
 * same in CI as in production. Whether other values are rendered depends on a behaviour flag of dbt.
 */
import { hasTemplate } from '../../../template/index.js';
import { entriesOf, type JsonValue } from '../../../yaml/index.js';
import type { GraphNode, Package } from '../../model/index.js';
import { type Config, folderLayers } from '../../model/index.js';
import type { ManifestNode } from './artifacts.js';
import { type Change, combineChanges, modifiedUnless, unsureUnless } from './change.js';
import { asList, asObject, isSameJson, type JsonRecord, manifestRecordOf, withoutBlanks } from './json.js';
import type { SpecEntry } from './spec-entries.js';

/** The value that one layer gives to a key. */
interface Setting {
  readonly value: JsonValue;
  /** The value before its templates were rendered. The manifest may hold either form. */
  readonly written?: JsonValue;
  /** It comes from a `config()` call, or from a test's own config, which dbt turns into one. */
  readonly isFromCall?: boolean;
}

export type Settings = ReadonlyMap<string, Setting>;

/** How to judge a value from a `config()` call that is not the one in the manifest. */
interface CallComparison {
  /** dbt's `state_modified_compare_more_unrendered_values`, with which a manifest holds a call's arguments as code. */
  readonly comparesUnrendered: boolean;
  /** The text of the `config()` calls, if it is the same as in the manifest. Only what they read can then differ. */
  readonly unchangedCode?: string;
}

export const RELATION_KEYS = ['database', 'schema', 'alias'];

/** Names that some adapters accept in place of dbt's own. */
const KEY_ALIASES: Readonly<Record<string, string>> = { project: 'database', catalog: 'database', dataset: 'schema' };
const HOOK_KEY = /^(pre|post)[-_]hook$/;
const MERGED_KEYS = ['meta', 'quoting', 'column_types', 'docs', 'contract', 'grants'];

/**
 * Merges a node's settings in dbt's order: its package's `dbt_project.yml`, its `own` layers, then the root project's.
 * `trees` names the sections of that file to read, such as `models`.
 */
export function layerSettings(
  node: Pick<GraphNode, 'fqn'>,
  trees: readonly string[],
  packages: { readonly owner: Package; readonly root: Package },
  own: readonly Settings[],
): Settings {
  const fromProject = ({ dbt }: Package): Settings[] =>
    trees
      .flatMap((tree) => folderLayers(entriesOf(dbt.get(tree)?.value), node.fqn))
      .map((layer) => settingsOf(manifestRecordOf(layer), (value) => ({ value })));
  const { owner, root } = packages;
  const layers = [...fromProject(owner), ...own, ...(owner === root ? [] : fromProject(root))];
  return new Map(layers.flatMap((layer) => [...layer]));
}

export function specSettings({ written, rendered }: SpecEntry): Settings {
  const writtenValues = manifestRecordOf(written);
  return settingsOf(manifestRecordOf(rendered), (value, key) => ({ value, written: writtenValues[key] }));
}

/** The settings that a manifest has for a node. */
export function manifestSettings({ unrendered_config: config }: ManifestNode): Settings {
  return settingsOf(asObject(config), (value) => ({ value }));
}

/** Merges the arguments of a template's `config()` calls. */
export function callSettings(calls: readonly Config[]): Settings {
  const merged: Record<string, JsonValue> = {};
  for (const [name, value] of calls.flatMap((call) => Object.entries(manifestRecordOf(call)))) {
    const key = HOOK_KEY.test(name) ? name.replace('_', '-') : name;
    const earlier = merged[key];
    if (HOOK_KEY.test(key)) merged[key] = [...asList(earlier), ...asList(value)];
    else if (earlier && MERGED_KEYS.includes(key)) merged[key] = Object.assign({}, earlier, value);
    else merged[key] = value;
  }
  return settingsOf(merged, (value) => ({ value, isFromCall: true }));
}

/** Compares the keys that `isCompared` accepts. */
export function compareSettings(
  settings: Settings,
  earlier: ManifestNode,
  isCompared: (key: string) => boolean,
  calls?: CallComparison,
): Change {
  const current = new Map(settings);
  const before = new Map(manifestSettings(earlier));
  // A manifest that keeps a call's arguments as code may also have `pre_hook` beside `pre-hook`. Only the latter
  // counts.
  for (const key of calls?.comparesUnrendered ? ['pre-hook', 'post-hook'] : []) {
    const underscored = key.replace('-', '_');
    if (!current.get(key)?.isFromCall) continue;
    current.delete(underscored);
    before.delete(underscored);
  }
  const keys = [...new Set([...current.keys(), ...before.keys()])].filter(isCompared);
  return combineChanges(
    keys.map((key) => {
      const setting = current.get(key);
      const value = before.get(key)?.value;
      if (setting?.isFromCall && calls) return compareCallValue(key, setting.value, value, earlier, calls);
      if (!setting || value === undefined) return 'modified';
      if (isSameJson(value, setting.value) || isSameJson(value, setting.written ?? setting.value)) return 'same';
      const isRenderedByDq = setting.written !== undefined && hasTemplate(JSON.stringify(setting.written));
      return isRenderedByDq ? 'unsure' : 'modified';
    }),
  );
}

/** Compares one value from a `config()` call with `before`, the manifest's value for that key. */
function compareCallValue(
  key: string,
  value: JsonValue,
  before: JsonValue | undefined,
  earlier: ManifestNode,
  { comparesUnrendered, unchangedCode }: CallComparison,
): Change {
  const isSame = (other: JsonValue | undefined): boolean =>
    HOOK_KEY.test(key) ? isSameJson(hookTexts(other), hookTexts(value)) : isSameJson(other, value);
  if (before !== undefined && isSame(before)) return 'same';
  // If the code is the same, the difference may come from the target or from how dq renders it.
  if (!comparesUnrendered) return unchangedCode === undefined ? 'modified' : 'unsure';
  // `before` may be code, which no rendered value equals, so compare with the manifest's rendered config.
  const rendered = asObject(earlier.config)[key];
  const isSameRendered = isSame(rendered) || isSameJson(withoutBlanks(rendered), withoutBlanks(value));
  if (unchangedCode === undefined) return modifiedUnless(isSameRendered);
  // Only the keyword arguments of the node's own call are kept as code.
  const isKeptAsCode = new RegExp(`\\b${key.replace(/\W/g, '.')}\\s*=`).test(unchangedCode);
  return unsureUnless(isKeptAsCode || isSameRendered);
}

/** A hook is text, or a mapping with its `sql`. */
function hookTexts(hooks: JsonValue | undefined): JsonValue {
  return asList(hooks).map((hook) => asObject(hook).sql ?? hook);
}

function settingsOf(values: JsonRecord, toSetting: (value: JsonValue, key: string) => Setting): Settings {
  return new Map(
    Object.entries(values).map(([key, value]) => [KEY_ALIASES[key] ?? key, toSetting(value ?? null, key)]),
  );
}
