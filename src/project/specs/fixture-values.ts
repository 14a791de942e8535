/** Reads the values and column names of a fixture, for both the input rows and the expected rows of a unit test. */
import { DqError, type Location, suggestOrList } from '../../support/index.js';
import { type Dialect, isNumeric, type ResultColumn, type ValueKind } from '../../warehouse/index.js';
import { booleanOf, isNull, isNumberText, pythonScalar, type YamlNode } from '../../yaml/index.js';

/** The value as text for a column of this kind, or null for NULL. A list or a mapping gives JSON. */
export function fixtureText(node: YamlNode, kind: ValueKind): string | null {
  if (node.kind !== 'scalar') return fixtureJson(node);
  if (isNull(node)) return null;
  const text = node.text.trim();
  if (kind === 'boolean') return String(booleanOf(text) ?? text);
  if (!isNumeric(kind)) return node.plain && /^(true|false)$/i.test(text) ? text.toLowerCase() : node.text;
  // An engine with no booleans keeps them as numbers.
  const truth = booleanOf(text);
  if (truth !== undefined) return String(Number(truth));
  return node.plain && isNumberText(text.replaceAll('_', '')) ? text.replaceAll('_', '') : text;
}

/** The value as SQL of the column's type, on an engine that cannot cast text to that type. Otherwise undefined. */
export function typedFixtureValue(node: YamlNode, { kind, type }: ResultColumn, dialect: Dialect): string | undefined {
  return kind === 'other' && type ? dialect.functions.fixtureValue?.(node, type, fixtureJson) : undefined;
}

/** A list or a mapping as JSON, with every digit of its numbers. `quote` writes a string. */
export function fixtureJson(node: YamlNode, quote: (text: string) => string = JSON.stringify): string {
  if (node.kind === 'list') return `[${node.items.map((item) => fixtureJson(item, quote)).join(', ')}]`;
  if (node.kind === 'map')
    return `{${[...node.entries].map(([key, { value }]) => `${quote(key)}: ${fixtureJson(value, quote)}`).join(', ')}}`;
  const isLiteral = node.plain && /^(-?(0|[1-9]\d*)(\.\d+)?|true|false)$/i.test(node.text);
  if (isLiteral) return node.text.toLowerCase();
  return pythonScalar(node) === null ? 'null' : quote(node.text);
}

/** The column that a fixture's name means: the one spelt the same, or else the only one in another letter case. */
export function findFixtureColumn<Column extends { readonly name: string }>(
  name: string,
  columns: readonly Column[],
  table: string,
  location: Location,
): Column {
  const exact = columns.filter((column) => column.name === name);
  const [found, other] =
    exact.length > 0 ? exact : columns.filter((column) => column.name.toLowerCase() === name.toLowerCase());
  if (found && !other) return found;
  throw new DqError(`${table} has ${found ? 'more than one' : 'no'} column "${name}".`, {
    code: 'unknown_column',
    location,
    hint: found
      ? undefined
      : suggestOrList(
          name,
          columns.map((column) => column.name),
        ),
  });
}
