import { select } from '../compile/sql.js';
import { countOf, onlyRow } from '../plan/step.js';
import { DqError } from '../support/errors.js';
import type { ValueKind } from '../warehouse/rows.js';
import { type ScratchSpace, scratchDialect } from '../warehouse/scratch.js';
import { type Buckets, textsSql } from './queries.js';
import type { Written } from './side.js';

/** What both kinds of comparison work with. */
export interface Staging {
  readonly space: ScratchSpace;
  /** False fetches every row, with no checksums. */
  readonly optimize: boolean;
  trace(line: string): void;
}

/** Streams one side into a table of `dq_row` and `dq_copies`, both text. */
export async function stageTexts(
  space: ScratchSpace,
  table: string,
  written: Written,
  copies: 'merged' | 'apart',
  within?: Buckets,
): Promise<void> {
  await space.run(`create or replace temp table ${table} (dq_row varchar, dq_copies varchar)`);
  await written.side.stream(textsSql(written, copies, within), ({ rows }) => {
    if (rows.some((row) => row.includes(null))) {
      throw new DqError(`${written.side.source.table.warehouse} could not write a row as text.`);
    }
    return space.append(table, rows);
  });
}

export async function countIn(space: ScratchSpace, from: string, aggregate = 'count(*)'): Promise<number> {
  return countOf(onlyRow(await space.run(select({ from, columns: [aggregate] })))[0]);
}

/** Staged text, and the kind of value that it stands for. With `other`, it is taken as it is. */
export interface StagedColumn {
  readonly name: string;
  readonly text: string;
  readonly kind: ValueKind;
}

/** DuckDB reads the narrower decimal from text many times faster. */
const DECIMAL_WIDTHS = [18, 38];
const TYPES: Readonly<Partial<Record<ValueKind, string>>> = {
  float: 'double',
  boolean: 'boolean',
  date: 'date',
  time: 'time',
  timestamp: 'timestamp',
  timestamptz: 'timestamptz',
};

/**
 * Makes the table that a check's SQL reads, in place of `from`. Each column gets its type back, for samples and for a
 * `fail_calc`, but stays text if one of its values would not fit, such as a zero date or a number of 50 digits.
 */
export async function stageTyped(
  space: ScratchSpace,
  table: string,
  from: string,
  columns: readonly StagedColumn[],
): Promise<void> {
  const forEach = async (aggregate: (column: StagedColumn, at: number) => string): Promise<number[]> =>
    onlyRow(await space.run(select({ from, columns: columns.map(aggregate) }))).map(countOf);
  const isExact = (kind: ValueKind): boolean => kind === 'integer' || kind === 'decimal';
  const longest = (part: number): Promise<number[]> =>
    forEach(({ text, kind }) => `max(${isExact(kind) ? `length(split_part(${text}, '.', ${part}))` : 0})`);
  const [wholes, scales] = [await longest(1), await longest(2)];
  const casts = columns.map(({ text, kind }, at) => {
    const [whole = 0, scale = 0] = [wholes[at], scales[at]];
    const width = DECIMAL_WIDTHS.find((digits) => whole + scale <= digits);
    const type = isExact(kind) ? width && `decimal(${width}, ${scale})` : TYPES[kind];
    return type ? `try_cast(${text} as ${type})` : text;
  });
  const misfits = await forEach(({ text }, at) => `count(${text}) - count(${casts[at]})`);
  const typed = columns.map(
    ({ name, text }, at) => `${misfits[at] ? text : casts[at]} as ${scratchDialect.quote(name)}`,
  );
  await space.run(`create temp table ${table} as ${select({ columns: typed, from })}; drop table ${from}`);
}
