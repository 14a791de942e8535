/**
 * Restates a failed relationship across warehouses as a check of its own table alone, by listing the missing keys. The
 * search can then run in that warehouse, after the copy of the orphans is gone.
 */
import { allOf, type CompiledCheck, select } from '../../compile/index.js';
import type { Dialect, ScratchSpace } from '../../warehouse/index.js';
import { readsHiddenColumn } from '../hidden-columns.js';
import { hasValueSql } from './terms.js';

const MAX_LISTED_KEYS = 5000;

/** `dialect` is that of the check's own warehouse. Undefined unless the key is one column whose values may be listed. */
export async function withListedOrphans(
  check: CompiledCheck,
  scratch: ScratchSpace,
  dialect: Dialect,
): Promise<CompiledCheck | undefined> {
  const { crossWarehouse: spec, source, failureQuery } = check;
  const [key, ...otherKeys] = spec?.kind === 'orphans' ? spec.values : [];
  if (!spec || !source || !key || otherKeys.length > 0 || readsHiddenColumn({ ...check, dialect }, key.own))
    return undefined;
  const { columns, rows } = await scratch.query(
    select({ columns: [`distinct ${key.name}`], from: failureQuery.from, limit: MAX_LISTED_KEYS + 1 }),
  );
  if (rows.length === 0 || rows.length > MAX_LISTED_KEYS) return undefined;
  const isListed = hasValueSql(key.own, columns[0]?.kind ?? 'text', rows.flat(), dialect);
  if (isListed === undefined) return undefined;
  const fails = allOf([spec.own.where === source.where ? undefined : spec.own.where, isListed]);
  return {
    ...check,
    dialect,
    crossWarehouse: undefined,
    failureQuery: { from: source.from, where: source.where, fails, unit: 'row', shows: '*', groups: [] },
    shareable: { kind: 'row', fails, prefilter: fails, countsRows: true },
  };
}
