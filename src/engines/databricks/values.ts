/** Converts Databricks' types to value kinds, and the API's text for a value to a cell. */
import type { Cell, ValueKind } from '../../warehouse/index.js';

const KINDS: readonly (readonly [RegExp, ValueKind])[] = [
  [/^(tinyint|smallint|int|bigint|byte|short|long)$/i, 'integer'],
  [/^decimal\b/i, 'decimal'],
  [/^(float|double)$/i, 'float'],
  [/^boolean$/i, 'boolean'],
  [/^(string|varchar|char)\b/i, 'text'],
  [/^date$/i, 'date'],
  [/^time\b/i, 'time'],
  [/^timestamp_ntz$/i, 'timestamp'],
  [/^timestamp$/i, 'timestamptz'],
  [/^binary$/i, 'binary'],
];

export function databricksKindOf(type: string): ValueKind {
  return KINDS.find(([pattern]) => pattern.test(type))?.[1] ?? 'other';
}

export function toDatabricksCell(value: Cell, kind: ValueKind): Cell {
  if (value === null) return null;
  switch (kind) {
    case 'float':
      // Java writes 1 as 1.0, and ten million as 1.0E7.
      return String(Number(value));
    case 'decimal':
      return withoutExponent(value);
    case 'timestamp':
      return formatTime(value).replace(/Z$/, '');
    case 'timestamptz':
      return formatTime(value).replace(/Z$/, '+00');
    case 'binary':
      return `\\x${Buffer.from(value, 'base64').toString('hex')}`;
    default:
      return value;
  }
}

function formatTime(value: string): string {
  return value.replace('T', ' ').replace(/\.\d+/, (fraction) => fraction.replace(/\.?0*$/, ''));
}

/** Java writes a decimal below a millionth as 1.5E-7. */
function withoutExponent(value: string): string {
  const [, sign, first, rest = '', exponent] = /^(-?)(\d)(?:\.(\d+))?E-(\d+)$/.exec(value) ?? [];
  return exponent ? `${sign}0.${'0'.repeat(Number(exponent) - 1)}${first}${rest}` : value;
}
