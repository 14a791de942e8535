import { DqError } from '../support/errors.js';
import { type ScratchSpace, scratchDialect } from '../warehouse/scratch.js';
import type { Warehouse } from '../warehouse/warehouse.js';

/** The failing rows of a check across warehouses, for code that expects to find them in the check's own. */
export function stagedWarehouse({ config }: Warehouse, space: ScratchSpace): Warehouse {
  return {
    ...space,
    config,
    dialect: scratchDialect,
    concurrency: 1,
    queries: 0,
    ready: async () => {},
    describe: async (relations) => relations.map(() => undefined),
    list: async () => [],
    write: () =>
      Promise.reject(
        new DqError('It compares two warehouses, so neither can select them into a table.', {
          hint: 'Give the check "store_failures: false", and keep its rows with --failures-dir.',
        }),
      ),
  };
}
