/**
 * Reads a table's `freshness` and `loader` settings, and holds the presets for Hevo and Datastream. A `TableNode` goes
 * in; freshness bounds, and SQL for the loaded rows and the current rows, come out. A row that a preset cannot classify
 * is kept, so that checks see it. Read `loader.ts` first.
 */
export { hasIngestionSettings, ingestionLayersOf, metaDqLayersOf } from './config-layers.js';
export { readFreshness } from './freshness.js';
export { isSameColumn } from './preset-helpers.js';
export { describeLoadedTable } from './raw-loaded-table.js';
