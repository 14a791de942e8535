/** Converts BigQuery's schema fields to types and value kinds, and its wire values to cells. */
import type { Cell, Rows, ValueKind } from '../../warehouse/index.js';
import type { SchemaField } from './api.js';

export interface WireRow {
  readonly f: readonly WireCell[];
}

interface WireCell {
  readonly v: string | null | WireRow | readonly WireCell[];
}

/** The API has older names for these types than SQL has. */
const SQL_NAMES: Readonly<Record<string, string>> = {
  INTEGER: 'INT64',
  FLOAT: 'FLOAT64',
  BOOLEAN: 'BOOL',
  RECORD: 'STRUCT',
};

const KINDS: Readonly<Record<string, ValueKind>> = {
  INT64: 'integer',
  NUMERIC: 'decimal',
  BIGNUMERIC: 'decimal',
  FLOAT64: 'float',
  BOOL: 'boolean',
  STRING: 'text',
  DATE: 'date',
  TIME: 'time',
  DATETIME: 'timestamp',
  TIMESTAMP: 'timestamptz',
  BYTES: 'binary',
};

export function bigqueryKindOf({ type, mode }: SchemaField): ValueKind {
  return mode === 'REPEATED' ? 'other' : (KINDS[SQL_NAMES[type] ?? type] ?? 'other');
}

/** The type as SQL writes it: `NUMERIC(10, 2)`, `ARRAY<STRUCT<id INT64>>`. */
export function bigqueryTypeOf(field: SchemaField): string {
  if (field.mode === 'REPEATED') return `ARRAY<${bigqueryTypeOf({ ...field, mode: undefined })}>`;
  const name = SQL_NAMES[field.type] ?? field.type;
  if (field.fields)
    return `${name}<${field.fields.map((inner) => `${inner.name} ${bigqueryTypeOf(inner)}`).join(', ')}>`;
  if (field.rangeElementType) return `${name}<${field.rangeElementType.type}>`;
  const size = [field.maxLength, field.precision, field.scale].filter((number) => number !== undefined);
  return size.length > 0 ? `${name}(${size.join(', ')})` : name;
}

export function toRows(fields: readonly SchemaField[], rows: readonly WireRow[]): Rows {
  return {
    columns: fields.map((field) => {
      const kind = bigqueryKindOf(field);
      return { name: field.name, kind, ...(kind === 'other' && { type: bigqueryTypeOf(field) }) };
    }),
    rows: rows.map(({ f }) => fields.map((field, at) => toCell(field, f[at]?.v ?? null))),
  };
}

function toCell(field: SchemaField, value: WireCell['v']): Cell {
  if (value === null) return null;
  if (typeof value !== 'string') return toJsonText(field, value);
  switch (bigqueryKindOf(field)) {
    case 'float':
      // The service writes 1 as 1.0, and ten million as 1.0E7.
      return String(Number(value));
    case 'time':
    case 'timestamp':
      return withoutZeroFraction(value.replace('T', ' '));
    case 'timestamptz':
      return formatMicroseconds(BigInt(value));
    case 'binary':
      return `\\x${Buffer.from(value, 'base64').toString('hex')}`;
    default:
      return value;
  }
}

/** An array or a struct as JSON, with every digit of its numbers. */
function toJsonText(field: SchemaField, value: WireCell['v']): string {
  if (value === null) return 'null';
  if (typeof value === 'string') {
    const cell = toCell(field, value) ?? '';
    const isBare = field.type === 'JSON' || (bigqueryKindOf(field) !== 'text' && /^(true|false|-?[\d.]+)$/.test(cell));
    return isBare ? cell : JSON.stringify(cell);
  }
  if (!('f' in value)) return `[${value.map(({ v }) => toJsonText({ ...field, mode: undefined }, v)).join(',')}]`;
  const members = (field.fields ?? []).map(
    (inner, at) => `${JSON.stringify(inner.name)}:${toJsonText(inner, value.f[at]?.v ?? null)}`,
  );
  return `{${members.join(',')}}`;
}

function formatMicroseconds(epoch: bigint): string {
  const fraction = ((epoch % 1_000_000n) + 1_000_000n) % 1_000_000n;
  const seconds = new Date(Number((epoch - fraction) / 1000n)).toISOString().slice(0, 19).replace('T', ' ');
  return `${withoutZeroFraction(`${seconds}.${String(fraction).padStart(6, '0')}`)}+00`;
}

function withoutZeroFraction(time: string): string {
  return time.includes('.') ? time.replace(/\.?0*$/, '') : time;
}
