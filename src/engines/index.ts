/**
 * The supported engines, one folder each, and the registry that chooses among them. A warehouse's settings go in, and a
 * validated `WarehouseConfig` comes out. No driver package is loaded until a connection is needed. Read `registry.ts`
 * first.
 *
 * Every engine folder has these files, which implement the interfaces in `warehouse/`:
 * - `engine.ts`, `settings.ts`: the `Engine`, and the validation of its fields.
 * - `driver.ts`, `errors.ts`, `values.ts`: the `Driver`, and the conversion of its errors, types and values.
 * - `catalog.ts`: the `Catalog`.
 * - `dialect.ts`, with `functions.ts`, `canonical.ts`, `tuning.ts` and `type-names.ts`: the `Dialect`.
 */
export { dialectNames } from './engine-list.js';
export { configureWarehouse, offlineWarehouse } from './registry.js';
export { openScratch, scratchDialect } from './scratch.js';
