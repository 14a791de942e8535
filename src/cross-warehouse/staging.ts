/**
 * Streams rows from a warehouse into the scratch database. Used for both kinds of cross-warehouse check, counts and
 * orphans.
 */

import { select } from '../compile/index.js';
import { countOf, onlyRow } from '../plan/index.js';
import { DqError } from '../support/index.js';
import type { ScratchSpace } from '../warehouse/index.js';
import type { Buckets } from './buckets.js';
import { withNormalJson } from './canonical-text.js';
import { type RowGrouping, textsSql } from './queries.js';
import type { EncodedSide } from './side.js';

/** The scratch space and options for staging one check. */
export interface Staging {
  readonly space: ScratchSpace;
  /** False fetches every row, with no checksums. */
  readonly optimize: boolean;
  /** Whether to fetch every column of an orphan row, even from a warehouse that bills for each column read. */
  readonly wholeRows?: boolean;
  trace(line: string): void;
}

/**
 * Creates a table for one side's rows. `dq_row` is a row's canonical text, and `dq_copies` how many rows have it.
 * `dq_sent` is the text as the warehouse hashed it, for a row with JSON.
 */
export async function createTextsTable(space: ScratchSpace, table: string): Promise<void> {
  await space.run(`create or replace temp table ${table} (dq_row varchar, dq_copies varchar, dq_sent varchar)`);
}

/** Streams one side into a table of `createTextsTable`. */
export async function stageTexts(
  space: ScratchSpace,
  table: string,
  encoded: EncodedSide,
  grouping: RowGrouping,
  within?: Buckets,
): Promise<void> {
  const { jsonPositions } = encoded;
  await createTextsTable(space, table);
  await encoded.side.stream(textsSql(encoded, grouping, within), ({ rows }) => {
    if (rows.some((row) => row.includes(null))) {
      throw new DqError(`${encoded.side.source.table.warehouse} could not write a row as text.`, {
        code: 'cannot_judge',
      });
    }
    const staged = rows.map(([row = null, copies = null]) =>
      row !== null && jsonPositions.length > 0
        ? [withNormalJson(row, jsonPositions), copies, row]
        : [row, copies, null],
    );
    return space.append(table, staged);
  });
}

/** The number that `aggregate` gives over `from`, in the scratch database. */
export async function countIn(space: ScratchSpace, from: string, aggregate = 'count(*)'): Promise<number> {
  return countOf(onlyRow(await space.run(select({ from, columns: [aggregate] })))[0]);
}
