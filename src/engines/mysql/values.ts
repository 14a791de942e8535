/** Converts MySQL's result columns to value kinds, and its raw bytes to cells. */
import type mysql from 'mysql2';
import type { Cell, ResultColumn, ValueKind } from '../../warehouse/index.js';

const BINARY_CHARSET = 63;
const JSON_CODE = 245;

/** By the protocol's type codes. All others are strings, of text or of bytes. */
const CODES: Partial<Record<ValueKind, readonly number[]>> = {
  // TINYINT, SMALLINT, INT, BIGINT, MEDIUMINT and YEAR.
  integer: [1, 2, 3, 8, 9, 13],
  decimal: [0, 246],
  float: [4, 5],
  date: [10, 14],
  time: [11],
  timestamp: [7, 12],
  // The type of a bare NULL, and JSON.
  other: [6, JSON_CODE],
};

const KINDS = new Map(
  Object.entries(CODES).flatMap(([kind, codes]) => codes.map((code) => [code, kind as ValueKind] as const)),
);

/** Turns the bytes of one result's rows into cells. */
export class RowReader {
  readonly columns: readonly ResultColumn[];

  constructor(fields: readonly mysql.FieldPacket[]) {
    this.columns = fields.map(({ name, columnType, characterSet, extendedFormat }) => ({
      name,
      kind: KINDS.get(columnType ?? -1) ?? (characterSet === BINARY_CHARSET ? 'binary' : 'text'),
      // MariaDB's JSON is text, which it marks as such.
      ...((columnType === JSON_CODE || extendedFormat === 'json') && { type: 'json' }),
    }));
  }

  read(row: readonly (Buffer | null)[]): Cell[] {
    return row.map((bytes, at) => {
      if (bytes === null) return null;
      const kind = this.columns[at]?.kind;
      if (kind === 'binary') return `\\x${bytes.toString('hex')}`;
      // MySQL pads a fraction of a second to the column's precision; other engines do not.
      return kind === 'timestamp' || kind === 'time'
        ? bytes.toString().replace(/\.0*$|(\.\d*[1-9])0+$/, '$1')
        : bytes.toString();
    });
  }
}
