import type { Location } from '../support/errors.js';
import { MASK } from '../support/secrets.js';

/** YAML with its aliases and merge keys resolved. Every node knows its line, and every scalar how it was typed. */
export type YamlNode = YamlScalar | YamlList | YamlMap;

interface Placed {
  readonly location: Location;
  /** It has an `&anchor`, so it may stand where it does only to be used elsewhere. */
  readonly anchored?: boolean;
}

export interface YamlScalar extends Placed {
  readonly kind: 'scalar';
  /** As typed: `007` and `NO` are still `007` and `NO`. The reader of a key decides what type it has. */
  readonly text: string;
  /** Written without quotes, so it may stand for null, a number, a boolean or a date. */
  readonly plain: boolean;
}

export interface YamlList extends Placed {
  readonly kind: 'list';
  readonly items: readonly YamlNode[];
}

export interface YamlMap extends Placed {
  readonly kind: 'map';
  readonly entries: ReadonlyMap<string, YamlEntry>;
}

export interface YamlEntry {
  /** Where the key stands. */
  readonly location: Location;
  readonly value: YamlNode;
  /** The key may be a piece of a password that has no quotes, so no message may quote it. */
  readonly mayBeSecret?: boolean;
}

export type JsonValue = null | boolean | number | string | JsonValue[] | { [key: string]: JsonValue };

const NO_ENTRIES: ReadonlyMap<string, YamlEntry> = new Map();
const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$/;

export function isNull(node: YamlNode): boolean {
  return node.kind === 'scalar' && node.plain && /^(|~|null|Null|NULL)$/.test(node.text);
}

/** A key as a message may quote it. */
export function shownKey(key: string, entry: YamlEntry | undefined): string {
  return entry?.mayBeSecret ? MASK : key;
}

export function isNumberText(text: string): boolean {
  return NUMBER.test(text);
}

/** A true-or-false setting, in any spelling that dbt's YAML takes. */
export function booleanOf(text: string): boolean | undefined {
  if (/^(true|yes|on)$/i.test(text)) return true;
  return /^(false|no|off)$/i.test(text) ? false : undefined;
}

/** Free-form data such as `meta`. A scalar that would not survive as a number (`007`, `1.10`) stays text. */
export function toJson(node: YamlNode): JsonValue {
  if (node.kind === 'list') return node.items.map(toJson);
  if (node.kind === 'map') return Object.fromEntries([...node.entries].map(([key, { value }]) => [key, toJson(value)]));
  if (isNull(node)) return null;
  if (!node.plain) return node.text;
  if (/^(true|false)$/i.test(node.text)) return node.text.toLowerCase() === 'true';
  return isNumberText(node.text) && String(Number(node.text)) === node.text ? Number(node.text) : node.text;
}

/** Settings that come from a flag, a URL or a template, as if they were written at `location`. */
export function fromJson(value: JsonValue, location: Location): YamlNode {
  if (Array.isArray(value)) return { kind: 'list', items: value.map((item) => fromJson(item, location)), location };
  if (value === null || typeof value !== 'object') {
    return { kind: 'scalar', text: String(value), plain: typeof value !== 'string', location };
  }
  const entries = Object.entries(value).map(
    ([key, item]) => [key, { location, value: fromJson(item, location) }] as const,
  );
  return { kind: 'map', entries: new Map(entries), location };
}

/** The entries of a mapping; anything else has none. */
export function entriesOf(node: YamlNode | undefined): ReadonlyMap<string, YamlEntry> {
  return node?.kind === 'map' ? node.entries : NO_ENTRIES;
}

export function childrenOf(node: YamlNode): readonly YamlNode[] {
  if (node.kind === 'scalar') return [];
  return node.kind === 'list' ? node.items : [...node.entries.values()].map(({ value }) => value);
}

/** The items of a list, or a lone value as a list of one. */
export function itemsOf(node: YamlNode | undefined): readonly YamlNode[] {
  if (!node || isNull(node)) return [];
  return node.kind === 'list' ? node.items : [node];
}

export function scalarText(node: YamlNode | undefined): string | undefined {
  return node?.kind === 'scalar' && !isNull(node) ? node.text : undefined;
}
