/** Maps Redshift's types to value kinds, and writes binary values as every engine does. */
import type { Rows, ValueKind } from '../../warehouse/index.js';
import { postgresKindOf } from '../postgres/index.js';

const VARBYTE_ID = 6551;

/** The kind of a result's column. Redshift keeps Postgres's ids for the types that both have. */
export function redshiftKindOf(typeId: number): ValueKind {
  return typeId === VARBYTE_ID ? 'binary' : postgresKindOf(typeId);
}

/** Redshift sends VARBYTE as bare hex digits. */
export function withHexPrefixes(result: Rows): Rows {
  const isBinary = result.columns.map(({ kind }) => kind === 'binary');
  if (!isBinary.includes(true)) return result;
  const rows = result.rows.map((row) =>
    row.map((cell, at) => (isBinary[at] && cell !== null && !cell.startsWith('\\x') ? `\\x${cell}` : cell)),
  );
  return { ...result, rows };
}
