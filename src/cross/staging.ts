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

/** Staged text, and the kind of value that it stands for. */
export interface StagedColumn {
  readonly name: string;
  readonly text: string;
  readonly kind: ValueKind;
}

const MOST_DIGITS = 38;
const TYPES: Readonly<Partial<Record<ValueKind, string>>> = {
  integer: 'hugeint',
  float: 'double',
  boolean: 'boolean',
  date: 'date',
  time: 'time',
  timestamp: 'timestamp',
  timestamptz: 'timestamptz',
};

/**
 * A select list that gives each column its type back, for samples and for a `fail_calc`. A column stays text if one of
 * its values would not fit, such as a zero date or a number of 50 digits.
 */
export async function typedColumns(
  space: ScratchSpace,
  from: string,
  columns: readonly StagedColumn[],
): Promise<string[]> {
  if (columns.length === 0) return [];
  const ask = async (aggregates: string[]): Promise<number[]> =>
    onlyRow(await space.run(select({ from, columns: aggregates }))).map(countOf);
  const scales = await ask(
    columns.map(({ text, kind }) => (kind === 'decimal' ? `max(length(split_part(${text}, '.', 2)))` : 'max(0)')),
  );
  const casts = columns.map(({ text, kind }, at) => {
    const scale = scales[at] ?? 0;
    const type = kind === 'decimal' && scale < MOST_DIGITS ? `decimal(${MOST_DIGITS}, ${scale})` : TYPES[kind];
    return type ? `try_cast(${text} as ${type})` : text;
  });
  const misfits = await ask(columns.map(({ text }, at) => `count(${text}) - count(${casts[at]})`));
  return columns.map(({ name, text }, at) => `${misfits[at] ? text : casts[at]} as ${scratchDialect.quote(name)}`);
}
