/** Query results in the form that every driver returns: columns with an engine-independent kind, and values as text. */

/** The family of a column's type. `other` covers JSON, arrays, UUIDs and the rest. */
export type ValueKind =
  | 'integer'
  | 'decimal'
  | 'float'
  | 'boolean'
  | 'text'
  | 'date'
  | 'time'
  | 'timestamp'
  | 'timestamptz'
  | 'binary'
  | 'other';

/**
 * One value. It is text, so that no digit is lost and the machine's zone never matters. Numbers keep the
 * engine's digits, booleans are `true` and `false`, dates `2024-01-31`, timestamps `2024-01-31 23:59:59[.123456]`
 * (followed by an offset when they have a zone), and binary is `\x` and hex digits.
 */
export type Cell = string | null;

export interface ResultColumn {
  readonly name: string;
  readonly kind: ValueKind;
  /** The engine's name for the type. Given with `resultsHaveTypes`, and for `other` with `fixtureValue`. */
  readonly type?: string;
  /** The time zone that the type names, on an engine that reads the column's literals in it. */
  readonly zone?: string;
}

/** A whole result, or one batch of it. */
export interface Rows {
  readonly columns: readonly ResultColumn[];
  readonly rows: readonly (readonly Cell[])[];
  /** Set if the engine could not convert a value and used a guess instead. Says what happened, and quotes no data. */
  readonly lossyConversion?: string;
  /** Set by an engine that bills by bytes. */
  readonly bytesBilled?: number;
}

export function isNumeric(kind: ValueKind): boolean {
  return kind === 'integer' || kind === 'decimal' || kind === 'float';
}

/** Collects all the batches of a stream into one result. */
export async function collectRows(stream: (sink: (batch: Rows) => void) => Promise<void>): Promise<Rows> {
  let columns: Rows['columns'] = [];
  const rows: (readonly Cell[])[] = [];
  await stream((batch) => {
    columns = batch.columns;
    rows.push(...batch.rows);
  });
  return { columns, rows };
}
