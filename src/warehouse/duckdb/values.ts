import { createRequire } from 'node:module';
import {
  DuckDBBlobValue,
  type DuckDBDataChunk,
  type DuckDBResult,
  DuckDBTimestampTZValue,
  DuckDBTypeId,
  type DuckDBValue,
} from '@duckdb/node-api';
import type { Cell, ResultColumn, ValueKind } from '../rows.js';

// The package would otherwise write instants in the zone of this machine.
DuckDBTimestampTZValue.timezoneOffsetInMinutes = 0;
// Its own decoder drops a value's leading U+FEFF, and has no option. The package's version is pinned.
createRequire(import.meta.url)('@duckdb/node-api/lib/vectors/dataAccessors.js').textDecoder = new TextDecoder('utf-8', {
  ignoreBOM: true,
});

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

export function kindOf(type: string): ValueKind {
  return KINDS.find(([pattern]) => pattern.test(type))?.[1] ?? 'other';
}

export function columnsOf(result: DuckDBResult): ResultColumn[] {
  return result.columnNames().map((name, at) => {
    const type = result.columnType(at);
    return { name, kind: kindOf(type.alias ?? type.toString()) };
  });
}

export function cellsOf(chunk: DuckDBDataChunk): Cell[][] {
  return chunk.convertRows<string>((value, type) => cellOf(value, type.typeId));
}

function cellOf(value: DuckDBValue, type: DuckDBTypeId): Cell {
  if (value === null) return null;
  if (value instanceof DuckDBBlobValue) return `\\x${Buffer.from(value.bytes).toString('hex')}`;
  return type === DuckDBTypeId.FLOAT && typeof value === 'number' ? shortestSingle(value) : String(value);
}

/** A 32-bit float arrives widened, so that 0.1 would read 0.10000000149011612. */
function shortestSingle(value: number): string {
  for (let digits = 1; digits <= 9; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (Math.fround(rounded) === value) return String(rounded);
  }
  return String(value);
}
