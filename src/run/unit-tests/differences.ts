/**
 * Compares a model's rows with the expected ones as multisets, and pairs the rows that are left over to show their
 * cells.
 */
import { groupBy } from '../../support/index.js';
import type { Cell, ResultColumn } from '../../warehouse/index.js';
import { valueKeyOf } from './value-keys.js';

interface KeyedRow {
  readonly cells: readonly Cell[];
  /** Each cell in a normal form, so that equal values such as `1.0` and `1.00` have the same key. */
  readonly keys: readonly string[];
}

/** A row that is missing, one that is not expected, or with both sides, a row with wrong cells. */
export interface RowDifference {
  readonly expected?: KeyedRow;
  readonly actual?: KeyedRow;
}

/** Pairing takes quadratic time, and only serves the display, so it looks at no more rows of each side than this. */
const MAX_PAIRED_ROWS = 200;

export function findRowDifferences(
  columns: readonly ResultColumn[],
  expected: readonly (readonly Cell[])[],
  actual: readonly (readonly Cell[])[],
): RowDifference[] {
  const withKeys = (cells: readonly Cell[]): KeyedRow => ({
    cells,
    keys: columns.map(({ kind }, at) => valueKeyOf(cells[at] ?? null, kind)),
  });
  const rowKeyOf = ({ keys }: KeyedRow): string => JSON.stringify(keys);
  const unmatched = groupBy(actual.map(withKeys), rowKeyOf);
  const missing = expected.map(withKeys).filter((row) => unmatched.get(rowKeyOf(row))?.pop() === undefined);
  // Sorted, so that the report does not depend on the order in which the engine gave the rows.
  const unexpected = [...unmatched].sort(([a], [b]) => (a < b ? -1 : 1)).flatMap(([, rows]) => rows);
  return pairRows(missing, unexpected);
}

/** Pairs the most alike rows first. Rows with no equal cell are paired only if they are the last of each side. */
function pairRows(missing: readonly KeyedRow[], unexpected: readonly KeyedRow[]): RowDifference[] {
  const candidates = missing.slice(0, MAX_PAIRED_ROWS).flatMap((expected) =>
    unexpected.slice(0, MAX_PAIRED_ROWS).map((actual) => ({
      expected,
      actual,
      equalCells: expected.keys.filter((key, at) => key === actual.keys[at]).length,
    })),
  );
  const partners = new Map<KeyedRow, KeyedRow>();
  const unpaired = new Set(unexpected);
  for (const { expected, actual, equalCells } of candidates.sort((a, b) => b.equalCells - a.equalCells)) {
    const isLastPair = unpaired.size === 1 && missing.length - partners.size === 1;
    if ((equalCells > 0 || isLastPair) && !partners.has(expected) && unpaired.delete(actual))
      partners.set(expected, actual);
  }
  return [
    ...missing.map((expected) => ({ expected, actual: partners.get(expected) })),
    ...[...unpaired].map((actual) => ({ actual })),
  ];
}
