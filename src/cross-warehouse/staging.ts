import { select } from '../compile/sql.js';
import { countOf, onlyRow } from '../plan/step.js';
import { DqError } from '../support/errors.js';
import type { ScratchSpace } from '../warehouse/scratch.js';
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
