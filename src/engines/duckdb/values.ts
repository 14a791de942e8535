/** Converts DuckDB's types to value kinds, and its native values to cells. */
import type { DuckDBDataChunk, DuckDBResult, DuckDBType, DuckDBValue } from '@duckdb/node-api';
import type { Cell, ResultColumn, ValueKind } from '../../warehouse/index.js';
import { DuckDBBlobValue, DuckDBTypeId } from './native.js';

const KINDS: readonly (readonly [RegExp, ValueKind])[] = [
  [/\]$/, 'other'],
  [/^(U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)|BIGNUM)$/, 'integer'],
  [/^DECIMAL/, 'decimal'],
  [/^(FLOAT|DOUBLE)$/, 'float'],
  [/^BOOLEAN$/, 'boolean'],
  [/^(VARCHAR$|ENUM)/, 'text'],
  [/^DATE$/, 'date'],
  [/^TIME(_NS)?$/, 'time'],
  [/^TIMESTAMP(_S|_MS|_NS)?$/, 'timestamp'],
  [/^TIMESTAMP WITH TIME ZONE$/, 'timestamptz'],
  [/^BLOB$/, 'binary'],
];

export function duckdbKindOf(type: string): ValueKind {
  return KINDS.find(([pattern]) => pattern.test(type))?.[1] ?? 'other';
}

export function readResultColumns(result: DuckDBResult): ResultColumn[] {
  return result.columnNames().map((name, at) => {
    const type = result.columnType(at);
    return { name, kind: duckdbKindOf(type.alias ?? type.toString()) };
  });
}

export function readChunkRows(chunk: DuckDBDataChunk): Cell[][] {
  return chunk.convertRows<string>((value, type) => toCell(value, type));
}

function toCell(value: DuckDBValue, { typeId }: DuckDBType): Cell {
  if (value === null) return null;
  if (value instanceof DuckDBBlobValue) return `\\x${Buffer.from(value.bytes).toString('hex')}`;
  return typeId === DuckDBTypeId.FLOAT && typeof value === 'number' ? formatFloat32(value) : String(value);
}

/** A 32-bit float arrives widened, so that 0.1 would read 0.10000000149011612. */
function formatFloat32(value: number): string {
  for (let digits = 1; digits <= 9; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (Math.fround(rounded) === value) return String(rounded);
  }
  return String(value);
}
