/** Makes the check of one column from a check that stands for several, and relates the two by their ids. */

import type { Check } from './check.js';

const COLUMN_MARKER = ':column:';

const checksByColumn = new WeakMap<Check, Map<string, Check>>();
const declaredChecks = new WeakMap<Check, Check>();

/** The check of one of the columns in `check.columnSet`. It is the same object each time. */
export function checkOfColumn(check: Check, column: string): Check {
  const known = checksByColumn.get(check) ?? new Map<string, Check>();
  checksByColumn.set(check, known);
  const id = `${check.id}${COLUMN_MARKER}${column}`;
  const own = known.get(column) ?? { ...check, ...check.columnSet?.partsOf(column), id, column, columnSet: undefined };
  known.set(column, own);
  declaredChecks.set(own, check);
  return own;
}

/** The check in the spec that this one comes from, which is the one in the project's graph. */
export function declaredCheckOf(check: Check): Check {
  return declaredChecks.get(check) ?? check;
}

/** The id of the check in the spec that a result with this id comes from. */
export function declaredIdOf(id: string): string {
  return id.split(COLUMN_MARKER, 1)[0] ?? id;
}

/** The same check, which ends in this error when it runs. */
export function failingCheckOf(check: Check, error: unknown): Check {
  const failing = { ...check, resolve: () => Promise.reject(error) };
  declaredChecks.set(failing, declaredCheckOf(check));
  return failing;
}
