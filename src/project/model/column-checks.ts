/** Makes the check of one column from a check that stands for several, and relates the two by their ids. */

import type { Check } from './check.js';

const COLUMN_MARKER = ':column:';

const checksByColumn = new WeakMap<Check, Map<string, Check>>();

/** The check of one of the columns in `check.columnSet`. It is the same object each time. */
export function checkOfColumn(check: Check, column: string): Check {
  const known = checksByColumn.get(check) ?? new Map<string, Check>();
  checksByColumn.set(check, known);
  const id = `${check.id}${COLUMN_MARKER}${column}`;
  const own = known.get(column) ?? { ...check, ...check.columnSet?.partsOf(column), id, column, columnSet: undefined };
  known.set(column, own);
  return own;
}

/** The id of the check in the spec that a result with this id comes from. */
export function declaredIdOf(id: string): string {
  return id.split(COLUMN_MARKER, 1)[0] ?? id;
}
