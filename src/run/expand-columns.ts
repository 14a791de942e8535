/** Replaces each check that stands for several columns with one check for each column that its table has. */

import { fetchSourceColumns, sourceOf } from '../compile/index.js';
import { type Check, checkOfColumn, failingCheckOf, type Runtime } from '../project/index.js';
import { checkKey } from '../results/index.js';

/**
 * What replaces each of `checks` that has a column set. If its columns cannot be listed, or none matches, that is the
 * same check, which ends in this error.
 */
export async function expandColumnSets(checks: readonly Check[], runtime: Runtime): Promise<Map<Check, Check[]>> {
  const sets = checks.flatMap((check) => (check.columnSet ? [{ check, columnSet: check.columnSet }] : []));
  // A rerun may have chosen some columns by themselves.
  const chosen = new Set(sets.length > 0 ? checks.map(checkKey) : []);
  const expansions = sets.map(async ({ check, columnSet }): Promise<[Check, Check[]]> => {
    try {
      const table = await columnSet.table(runtime);
      const source = sourceOf(table, undefined, runtime.warehouse(table.warehouse).dialect);
      const names = (await fetchSourceColumns(source, runtime)).map(({ name }) => name);
      const members = columnSet.choose(names).map((column) => checkOfColumn(check, column));
      return [check, members.filter((member) => !chosen.has(checkKey(member)))];
    } catch (error) {
      return [check, [failingCheckOf(check, error)]];
    }
  });
  return new Map(await Promise.all(expansions));
}

export function withExpansions(checks: readonly Check[], expansions: ReadonlyMap<Check, Check[]>): readonly Check[] {
  return expansions.size === 0 ? checks : checks.flatMap((check) => expansions.get(check) ?? check);
}
