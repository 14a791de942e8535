/** Selects the whole rows behind the first few repeated keys of a check such as `unique`. */

import type { CompiledCheck, OutputColumn } from '../compile/index.js';
import { allOf, anyOf, failingRowSet, select, shownColumns, subquery } from '../compile/index.js';
import type { Candidate, Listing } from '../plan/index.js';
import type { Cell, Dialect, ValueKind } from '../warehouse/index.js';
import { isHiddenColumn } from './hidden-columns.js';

/** A check whose failing rows are the wanted ones, and the query for them once its columns are settled. */
export interface DuplicateRowsRequest {
  readonly rows: CompiledCheck;
  sql(rows: CompiledCheck): string;
}

/**
 * `listing` has the repeated keys, the commonest first. At most `limit` rows are selected: all the copies of as many
 * keys as fit, or else some of the first key's. Undefined for a check of another shape.
 */
export function requestDuplicateRows(
  check: CompiledCheck,
  listing: Listing,
  limit: number,
): DuplicateRowsRequest | undefined {
  const { source, shareable, failureQuery } = check;
  if (shareable?.kind !== 'keys' || !source || typeof failureQuery.shows === 'string') return undefined;
  const keys = failureQuery.shows.filter(({ origin }) => origin !== '');
  const chosen = keysThatFit(listing.candidates, limit);
  // Listed values let the engine use an index, where a join must group the table again.
  const listed = matchListedKeys(check, keys, { ...listing, candidates: chosen });
  const repeated = select({
    from: failureQuery.from,
    columns: keys.map(({ sql }) => sql),
    orderBy: ['dq_rows desc', '1'],
    limit: chosen.length,
  });
  return {
    rows: {
      ...check,
      failureQuery: {
        from: listed ? source.from : `${source.from}\ncross join ${subquery(repeated, 'dq_chosen')}`,
        where: source.where,
        unit: 'row',
        fails: listed ?? allOf(keys.map(matchJoinedKey)),
        shows: `${source.alias}.*`,
        groups: [],
      },
    },
    sql: (rows) =>
      select({
        ...failingRowSet(rows, false),
        columns: shownColumns(rows),
        // One key may fill the table. Without a sort, the engine stops at its first rows.
        orderBy: chosen.length > 1 ? keys.map(({ origin }) => origin) : [],
        limit,
      }),
  };
}

function keysThatFit(candidates: readonly Candidate[], limit: number): Candidate[] {
  let total = 0;
  return candidates.filter(({ rows }, index) => {
    total += rows;
    return index === 0 || total <= limit;
  });
}

function matchJoinedKey({ origin, sql }: OutputColumn): string {
  return `${origin} = dq_chosen.${sql} or (${origin} is null and dq_chosen.${sql} is null)`;
}

/** A condition for the listed keys. Undefined if one is hidden, or has no literal that is exact on every engine. */
function matchListedKeys(
  check: CompiledCheck,
  keys: readonly OutputColumn[],
  { columns, candidates }: Listing,
): string | undefined {
  if (keys.some(({ name }) => isHiddenColumn(check, name))) return undefined;
  const conditions = candidates.map(({ cells }) =>
    keys.map(({ origin }, index) => matchValue(origin, cells[index] ?? null, columns[index]?.kind, check.dialect)),
  );
  return conditions.flat().includes(undefined) ? undefined : anyOf(conditions.map(allOf));
}

function matchValue(sql: string, cell: Cell, kind: ValueKind | undefined, dialect: Dialect): string | undefined {
  if (cell === null) return `${sql} is null`;
  if (kind === 'integer' && /^-?\d+$/.test(cell)) return `${sql} = ${cell}`;
  // U+FFFD may stand for bytes that are not valid text.
  return kind === 'text' && !/[\p{Cc}\ufffd]/u.test(cell) ? `${sql} = ${dialect.text(cell)}` : undefined;
}
