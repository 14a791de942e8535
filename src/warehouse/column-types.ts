/**
 * Parses and compares the names of column types, so that the type declared in a spec can be checked against the one
 * that the catalog reports. Each engine implements `TypeNames` with these helpers.
 */
import type { RunQuery } from './catalog.js';
import type { Relation } from './relation.js';
import type { ValueKind } from './rows.js';

/** A type, split into its name and its size. */
export interface ColumnType {
  /** In lower case and without its size: `numeric`, `integer[]`, `int unsigned`. */
  readonly name: string;
  /** The text in round brackets, without needless spaces: `8,2`, or the labels of an enum. */
  readonly size?: string;
}

/** A column as the catalog reports it, with the table that it belongs to. */
interface CatalogColumn {
  readonly name: string;
  readonly type: string;
  readonly kind: ValueKind;
  readonly relation: Relation;
}

/** How one engine names its types. */
export interface TypeNames {
  /** Whether the engine has a type of this name, so that the name means that type and no other. */
  has(name: string): boolean;
  /** Whether `timestamp` always has a zone here, so that it does not match a column without one. */
  readonly timestampHasZone?: boolean;
  /** The type of a field within a column of this type. Provide it if specs list fields as `address.city`. */
  fieldType?(type: string, field: string): string | undefined;
  /** Whether declaring `declared` gives the type that the catalog reports. With no size declared, any size fits. */
  matches(declared: ColumnType, found: ColumnType): boolean;
  /**
   * Called when `matches` is false: queries the server if the names alone cannot decide, and otherwise returns false.
   * `declared` is user text, so send it only as a string literal.
   */
  confirm(declared: string, column: CatalogColumn, query: RunQuery): Promise<boolean>;
}

const TOKEN = /'(?:[^'\\]|''|\\.)*'|"(?:[^"]|"")*"|[\p{L}\p{M}\p{N}_$]+|\S/gsu;
/** Keywords that may follow the type in a column definition, and are not part of it. */
const ATTRIBUTE =
  /^(not null|null|default|primary key|unique|collate|character set|char set|charset|auto_?increment|identity|generated|references|check|comment)\b/;

/** Splits a type's name from its size. Only quoted text keeps its letter case. */
export function parseType(text: string): ColumnType {
  const name: string[] = [];
  const size: string[] = [];
  let depth = 0;
  for (const token of typeTokens(text)) {
    if (token === ')') depth--;
    if (depth > 0) size.push(token);
    else if (token !== '(' && token !== ')') name.push(token);
    if (token === '(') depth++;
  }
  return { name: joinTokens(name), size: size.length > 0 ? joinTokens(size) : undefined };
}

/** The type alone, without constraints, a default or a collation. */
export function bareType(text: string): string {
  return joinTokens(typeTokens(text));
}

/** The items of a size, split at the commas that are not nested or quoted. */
export function sizeItems(size: string): string[] {
  const items: string[][] = [[]];
  let depth = 0;
  for (const token of size.match(TOKEN) ?? []) {
    if (token === '(') depth++;
    if (token === ')') depth--;
    if (token === ',' && depth === 0) items.push([]);
    else items.at(-1)?.push(token);
  }
  return items.map(joinTokens);
}

/** Whether the names are equal, and the sizes too if one is declared. */
export function isSameType(declared: ColumnType, found: ColumnType): boolean {
  return declared.name === found.name && isSameSize(declared.size, found.size);
}

/** Whether the sizes are equal, or none is declared. A scale of 0 may be left out. */
export function isSameSize(declared: string | undefined, found: string | undefined): boolean {
  return declared === undefined || declared.replace(/,0$/, '') === found?.replace(/,0$/, '');
}

/** Maps each name, and each of its comma-separated synonyms, to that name. */
export function synonymMap(synonyms: Readonly<Record<string, string>>): ReadonlyMap<string, string> {
  const pairs = Object.entries(synonyms).flatMap(([name, others]) =>
    [name, ...(others ? others.split(', ') : [])].map((other) => [other, name] as const),
  );
  return new Map(pairs);
}

/** The tokens of a type, in lower case unless quoted, up to the first constraint or other attribute. */
function typeTokens(text: string): string[] {
  const tokens = (text.match(TOKEN) ?? []).map((token) => (/^['"]/.test(token) ? token : token.toLowerCase()));
  let depth = 0;
  for (const [at, token] of tokens.entries()) {
    // An attribute cannot be the first word, be inside the size, or follow a dot, where it is part of a type's name.
    const mayEnd = at > 0 && depth === 0 && tokens[at - 1] !== '.';
    if (mayEnd && ATTRIBUTE.test(`${token} ${tokens[at + 1] ?? ''}`)) return tokens.slice(0, at);
    if (token === '(') depth++;
    if (token === ')') depth--;
  }
  return tokens;
}

/** Joins tokens, with a space only between two words. */
function joinTokens(tokens: readonly string[]): string {
  // Before the first token there is none, which counts as punctuation so that the text does not start with a space.
  const isWord = (token = ','): boolean => !/^[-()[\],.]$/.test(token);
  return tokens.map((token, at) => (isWord(token) && isWord(tokens[at - 1]) ? ` ${token}` : token)).join('');
}
