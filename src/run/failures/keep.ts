import { join } from 'node:path';
import type { FailureCounts } from '../../plan/step.js';
import type { Project } from '../../project/model/project.js';
import { DqError, type Problem, problemsOf } from '../../support/errors.js';
import { WarehouseError } from '../../warehouse/errors.js';
import type { ScratchSpace } from '../../warehouse/scratch.js';
import type { Warehouse } from '../../warehouse/warehouse.js';
import { writeFailuresCsv } from './csv.js';
import { FailureNames } from './names.js';
import { FailureTables } from './tables.js';

export interface KeepOptions {
  /** Writes each check's failing rows to a table, where dbt does. */
  readonly storeFailures?: boolean;
  /** Writes each check's failing rows to a CSV file in this folder. */
  readonly failuresDir?: string;
}

/** `staged` holds the failing rows of a check across warehouses. */
export type KeepFailures = (tally: FailureCounts, warehouse: Warehouse, staged?: ScratchSpace) => Promise<void>;

/** Keeps failing rows wherever the options ask. Trouble in doing so is a problem of the run, and leaves the verdict be. */
export function failureKeeper(
  project: Project,
  options: KeepOptions,
  onProblem: (problem: Problem) => void,
): KeepFailures {
  const { storeFailures, failuresDir } = options;
  if (!storeFailures && failuresDir === undefined) return async () => {};
  const tables = storeFailures ? new FailureTables(tableNames(project)) : undefined;
  let naming: Promise<FailureNames> | undefined;
  return async (tally, warehouse, staged) => {
    const { check } = tally.check;
    try {
      naming ??= FailureNames.of(project);
      const names = await naming;
      if (failuresDir !== undefined) {
        await writeFailuresCsv(tally, staged ?? warehouse, join(failuresDir, names.file(check)));
      }
      if (!tables || tally.check.config.storeFailures === false) return;
      if (staged) {
        throw new DqError('It compares two warehouses, so neither can select them into a table.', {
          code: 'unsupported',
          hint: 'Give the check "store_failures: false", and keep its rows with --failures-dir.',
        });
      }
      const relation = await names.table(check, await tally.check.config.failuresRelation(), warehouse.config);
      await tables.store(tally, relation, warehouse);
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

function tableNames({ graphs }: Project): Set<string> {
  const names = graphs
    .flatMap(({ nodes }) => nodes.filter(({ kind }) => kind !== 'test'))
    .flatMap(({ name, config }) => {
      const others = ['alias', 'identifier'].map((key) => config.get(key)?.value);
      return [name, ...others.flatMap((node) => (node?.kind === 'scalar' ? node.text : []))];
    });
  return new Set(names.map((name) => name.toLowerCase()));
}
