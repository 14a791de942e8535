/** The tree that a YAML file is parsed into, with helpers to read it and to convert it to and from JSON. */

import type { Location } from '../support/index.js';
import { MASK } from '../support/index.js';

/** A YAML value with its aliases and merge keys resolved. */
export type YamlNode = YamlScalar | YamlList | YamlMap;

interface NodeBase {
  readonly location: Location;
  /** It has an `&anchor`, so it may have been written here only to be reused elsewhere. */
  readonly anchored?: boolean;
}

export interface YamlScalar extends NodeBase {
  readonly kind: 'scalar';
  /** The text as written: `007` and `NO` are still `007` and `NO`. The code that reads a key decides its type. */
  readonly text: string;
  /** It has no quotes, so it may mean null, a number, a boolean or a date. */
  readonly plain: boolean;
}

export interface YamlList extends NodeBase {
  readonly kind: 'list';
  readonly items: readonly YamlNode[];
}

export interface YamlMap extends NodeBase {
  readonly kind: 'map';
  readonly entries: ReadonlyMap<string, YamlEntry>;
}

export interface YamlEntry {
  /** The location of the key. */
  readonly location: Location;
  readonly value: YamlNode;
  /** The key may be a piece of a password that has no quotes, so no message may quote it. */
  readonly mayBeSecret?: boolean;
}

export type JsonValue = null | boolean | number | string | JsonValue[] | { [key: string]: JsonValue };

const NO_ENTRIES: ReadonlyMap<string, YamlEntry> = new Map();
const NULL_TEXTS = new Set(['', '~', 'null', 'Null', 'NULL']);
const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$/;

export function isNull(node: YamlNode): boolean {
  return node.kind === 'scalar' && node.plain && NULL_TEXTS.has(node.text);
}

/** The key for use in a message: masked if it may be part of a password. */
export function displayKey(key: string, entry: YamlEntry | undefined): string {
  return entry?.mayBeSecret ? MASK : key;
}

export function isNumberText(text: string): boolean {
  return NUMBER.test(text);
}

/** Reads a boolean in any spelling that dbt's YAML accepts. Undefined for other text. */
export function booleanOf(text: string): boolean | undefined {
  if (/^(true|yes|on)$/i.test(text)) return true;
  return /^(false|no|off)$/i.test(text) ? false : undefined;
}

/** Converts free-form data such as `meta`. A scalar that would change as a number (`007`, `1.10`) stays text. */
export function toJson(node: YamlNode): JsonValue {
  if (node.kind === 'list') return node.items.map(toJson);
  if (node.kind === 'map') return Object.fromEntries([...node.entries].map(([key, { value }]) => [key, toJson(value)]));
  if (isNull(node)) return null;
  if (!node.plain) return node.text;
  if (/^(true|false)$/i.test(node.text)) return node.text.toLowerCase() === 'true';
  return isNumberText(node.text) && String(Number(node.text)) === node.text ? Number(node.text) : node.text;
}

/** Converts settings from a flag, a URL or a template to nodes, as if they were written at `location`. */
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
