import type { Tally } from '../../plan/step.js';
import type { Project } from '../../project/project.js';
import { DqError, type Problem, problemsOf } from '../../support/errors.js';
import { WarehouseError } from '../../warehouse/fault.js';
import type { ScratchSpace } from '../../warehouse/scratch.js';
import type { Warehouse } from '../../warehouse/warehouse.js';
import { csvPaths, writeFailuresCsv } from './csv.js';
import { FailureTables } from './tables.js';

export interface KeepOptions {
  /** Writes each check's failing rows to a table, where dbt does. */
  readonly storeFailures?: boolean;
  /** Writes each check's failing rows to a CSV file in this folder. */
  readonly failuresDir?: string;
}

/** `staged` holds the failing rows of a check across warehouses. */
export type KeepFailures = (tally: Tally, warehouse: Warehouse, staged?: ScratchSpace) => Promise<void>;

/** Keeps failing rows wherever the options ask. Trouble in doing so is a problem of the run, and leaves the verdict be. */
export function failureKeeper(
  project: Project,
  options: KeepOptions,
  onProblem: (problem: Problem) => void,
): KeepFailures {
  const tables = options.storeFailures ? new FailureTables(tableNames(project)) : undefined;
  const pathOf = options.failuresDir === undefined ? undefined : csvPaths(options.failuresDir, project.checks);
  return async (tally, warehouse, staged) => {
    const { check } = tally.check;
    try {
      if (pathOf) await writeFailuresCsv(tally, staged ?? warehouse, pathOf(check));
      if (!tables || tally.check.config.storeFailures === false) return;
      if (staged) {
        throw new DqError('It compares two warehouses, so neither can select them into a table.', {
          hint: 'Give the check "store_failures: false", and keep its rows with --failures-dir.',
        });
      }
      await tables.store(tally, warehouse);
    } catch (error) {
      if (error instanceof WarehouseError && error.kind === 'cancelled') return;
      for (const { message, hint } of problemsOf(error)) {
        onProblem({
          message: `Cannot keep the failing rows of ${check.name}: ${message}`,
          location: check.location,
          hint,
        });
      }
    }
  };
}

function tableNames({ graphs }: Project): Set<string> {
  const names = graphs
    .flatMap(({ nodes }) => nodes.filter(({ kind }) => kind !== 'test'))
    .flatMap(({ name, config }) => {
      const others = ['alias', 'identifier'].map((key) => config.get(key)?.value);
      return [name, ...others.flatMap((node) => (node?.kind === 'scalar' ? node.text : []))];
    });
  return new Set(names.map((name) => name.toLowerCase()));
}
