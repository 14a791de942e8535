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
 * Every value travels as text, so that no digit is lost and the machine's zone never matters. Numbers keep the
 * engine's digits, booleans are `true` and `false`, dates `2024-01-31`, timestamps `2024-01-31 23:59:59[.123456]`
 * (followed by an offset when they have a zone), and binary is `\x` and hex digits.
 */
export type Cell = string | null;

export interface ResultColumn {
  readonly name: string;
  readonly kind: ValueKind;
}

export interface Rows {
  readonly columns: readonly ResultColumn[];
  readonly rows: readonly (readonly Cell[])[];
  /** Set where the engine could not convert a value, and went on with a guess in its place. It quotes no value. */
  readonly lossyConversion?: string;
}

export function isNumeric(kind: ValueKind): boolean {
  return kind === 'integer' || kind === 'decimal' || kind === 'float';
}

/** All the batches that `stream` hands to its sink, as one. */
export async function gather(stream: (sink: (batch: Rows) => void) => Promise<void>): Promise<Rows> {
  let columns: Rows['columns'] = [];
  const rows: (readonly Cell[])[] = [];
  await stream((batch) => {
    columns = batch.columns;
    rows.push(...batch.rows);
  });
  return { columns, rows };
}
