/** Keeps the failing rows of each judged check in a CSV file, a table or both, as the options ask. */
import { join } from 'node:path';
import type { FailureCounts } from '../../plan/index.js';
import type { Project } from '../../project/index.js';
import { DqError, type Problem, problemsOf } from '../../support/index.js';
import type { ScratchSpace, Warehouse } from '../../warehouse/index.js';
import { WarehouseError } from '../../warehouse/index.js';
import { writeFailuresCsv } from './csv.js';
import { FailureNames } from './names.js';
import { FailureTables } from './tables.js';

export interface KeepOptions {
  /** Writes each check's failing rows to a table, where dbt does. */
  readonly storeFailures?: boolean;
  /** Writes each check's failing rows to a CSV file in this folder. */
  readonly failuresDir?: string;
}

/** Keeps one check's failing rows. For a cross-warehouse check they are in `scratch`, dq's own DuckDB. */
export type KeepFailures = (counts: FailureCounts, warehouse: Warehouse, scratch?: ScratchSpace) => Promise<void>;

/** An error in storing rows goes to `onProblem`, as a problem of the run, and does not change the check's verdict. */
export function createFailureKeeper(
  project: Project,
  options: KeepOptions,
  onProblem: (problem: Problem) => void,
): KeepFailures {
  const { storeFailures, failuresDir } = options;
  if (!storeFailures && failuresDir === undefined) return async () => {};
  const tables = storeFailures ? new FailureTables(tableNames(project)) : undefined;
  let loadingNames: Promise<FailureNames> | undefined;
  return async (counts, warehouse, scratch) => {
    const { check } = counts.check;
    try {
      loadingNames ??= FailureNames.of(project);
      const names = await loadingNames;
      if (failuresDir !== undefined) {
        await writeFailuresCsv(counts, scratch ?? warehouse, join(failuresDir, names.file(check)));
      }
      if (!tables || counts.check.config.storeFailures === false) return;
      if (scratch) {
        throw new DqError('It compares two warehouses, so neither can select them into a table.', {
          code: 'unsupported',
          hint: 'Give the check "store_failures: false", and keep its rows with --failures-dir.',
        });
      }
      const relation = await names.table(check, await counts.check.config.failuresRelation(), warehouse.config);
      await tables.store(counts, relation, warehouse);
    } catch (error) {
      if (error instanceof WarehouseError && error.kind === 'cancelled') return;
      for (const { code, message, hint } of problemsOf(error)) {
        onProblem({
          code,
          message: `Cannot keep the failing rows of ${check.name}: ${message}`,
          location: check.location,
          hint,
        });
      }
    }
  };
}

/** Every name that a model, seed, snapshot or source may have in the warehouse, in lower case. */
function tableNames({ graphs }: Project): Set<string> {
  const names = graphs
    .flatMap(({ nodes }) => nodes.filter(({ kind }) => kind !== 'test'))
    .flatMap(({ name, config }) => {
      const otherNames = ['alias', 'identifier'].map((key) => config.get(key)?.value);
      return [name, ...otherNames.flatMap((node) => (node?.kind === 'scalar' ? node.text : []))];
    });
  return new Set(names.map((name) => name.toLowerCase()));
}
