/**
 * Sums up the orphans of a check such as `relationships` by key: how many keys the parent lacks, and the commonest. It
 * queries only if the orphans were not all fetched.
 */

import type { CompiledCheck } from '../compile/index.js';
import { columnName, distinctOutputs, failingRowSet, outputOf, positions, select } from '../compile/index.js';
import { countOf, type FailureCounts, type Listing } from '../plan/index.js';
import type { MissingKeys } from '../results/index.js';
import { groupBy, MASK, unique } from '../support/index.js';
import type { Cell, Dialect, ResultColumn, RunQuery } from '../warehouse/index.js';
import { hidesValues } from './hidden-columns.js';
import { maskedRecord } from './masking.js';

/** One column of the key that is looked up. */
interface KeyColumn {
  readonly name: string;
  /** Its SQL in the check's failure query. */
  readonly sql: string;
  readonly isExpression: boolean;
}

/** The number of missing keys, and the commonest with their rows. */
interface KeyCounts {
  readonly count: number;
  readonly columns: readonly (ResultColumn | undefined)[];
  readonly commonest: readonly { readonly cells: readonly Cell[]; readonly rows: number }[];
}

export function isLookup({ shareable, crossWarehouse }: CompiledCheck): boolean {
  return shareable?.kind === 'lookup' || crossWarehouse?.kind === 'orphans';
}

/** `listing` has the orphans that were fetched as samples. `dialect` is that of the checked table. */
export async function findMissingKeys(
  counts: FailureCounts,
  listing: Listing,
  limit: number,
  dialect: Dialect,
  query: RunQuery,
): Promise<MissingKeys> {
  const { check } = counts;
  const keys = keyColumnsOf(check, dialect);
  const { count, columns, commonest } =
    countInListing(counts, keys, listing) ?? (await countByQuery(check, keys, limit, query));
  const named = keys.map(({ name }, index) => ({ name, kind: columns[index]?.kind ?? 'other' }));
  // An expression may be made from any column, so it is hidden if any is.
  const masked = keys.filter(({ isExpression }) => isExpression && hidesValues(check)).map(({ name }) => [name, MASK]);
  return {
    count,
    commonest: commonest.slice(0, limit).map(({ cells, rows }) => ({
      key: { ...maskedRecord(check, named, cells), ...Object.fromEntries(masked) },
      rows,
    })),
  };
}

function keyColumnsOf({ shareable, crossWarehouse }: CompiledCheck, dialect: Dialect): KeyColumn[] {
  const outputs =
    shareable?.kind === 'lookup'
      ? shareable.keys.map((sql) => outputOf(sql, sql, dialect))
      : (crossWarehouse?.values ?? []).map(({ own, name }) => outputOf(own, name, dialect));
  return distinctOutputs(outputs).map(({ name, sql, origin }) => ({
    name,
    sql,
    isExpression: columnName(origin, dialect) === undefined,
  }));
}

/** Undefined unless the listing has every orphan and the key's columns, and their text tells the keys apart. */
function countInListing(
  { check, failingRows }: FailureCounts,
  keys: readonly KeyColumn[],
  { columns, candidates }: Listing,
): KeyCounts | undefined {
  // A query in the scratch database costs no round trip.
  if (check.crossWarehouse || candidates.length !== failingRows) return undefined;
  const indexes = keys.map(({ name, isExpression }) =>
    isExpression ? -1 : columns.findIndex((column) => column.name === name),
  );
  if (indexes.includes(-1)) return undefined;
  const values = candidates.map(({ cells }) => indexes.map((index) => cells[index] ?? null));
  const groups = [...groupBy(values, (cells) => JSON.stringify(cells)).values()];
  if (unique(values.map((cells) => JSON.stringify(cells.map(looseText)))).length < groups.length) return undefined;
  const commonest = groups
    .map((copies) => ({ cells: copies[0] ?? [], rows: copies.length }))
    .sort((a, b) => b.rows - a.rows || compareCells(a.cells, b.cells));
  return { count: groups.length, columns: indexes.map((index) => columns[index]), commonest };
}

/** The text without what an engine may ignore in comparing it: case, accents, padding, and zeros that end a fraction. */
function looseText(cell: Cell): string {
  const plain = (cell ?? '').normalize('NFKD').replace(/\p{M}/gu, '').toUpperCase().trimEnd();
  return /^-?\d+\.\d+$/.test(plain) ? plain.replace(/\.?0+$/, '') : plain;
}

function compareCells(a: readonly Cell[], b: readonly Cell[]): number {
  const at = a.findIndex((cell, index) => cell !== b[index]);
  const [first, second] = [a[at] ?? '', b[at] ?? ''];
  return Number(first) - Number(second) || (first < second ? -1 : 1);
}

async function countByQuery(
  check: CompiledCheck,
  keys: readonly KeyColumn[],
  limit: number,
  query: RunQuery,
): Promise<KeyCounts> {
  const { columns, rows } = await query(
    select({
      ...failingRowSet(check, false),
      columns: [
        ...keys.map(({ sql }, index) => `${sql} as dq_missing_${index + 1}`),
        'count(*) as dq_orphans',
        'count(*) over () as dq_keys',
      ],
      groupBy: positions(keys.length),
      orderBy: ['dq_orphans desc', ...positions(keys.length)],
      limit,
    }),
  );
  return {
    count: countOf(rows[0]?.at(-1) ?? null),
    columns,
    commonest: rows.map((cells) => ({ cells, rows: countOf(cells.at(-2)) })),
  };
}
