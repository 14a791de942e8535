/**
 * The data types that all stages share, and that the rest of dq sees: `Project`, `Check`, `GraphNode` and `Config`,
 * with the keys that specs may have. Nothing here reads a file or renders a template. Read `project.ts` first.
 */
export type {
  Check,
  CheckConfig,
  ColumnSet,
  DeferredTable,
  Definition,
  ResolvedCheck,
  Runtime,
  SqlBody,
  Table,
  TemplateQuery,
  TypedBody,
  Waiver,
} from './check.js';
export { checkOfColumn, declaredCheckOf, declaredIdOf, failingCheckOf } from './column-checks.js';
export type { Config } from './config.js';
export {
  configFields,
  configFromJson,
  filtered,
  folderLayers,
  mergeConfigs,
  metaDqOf,
  NO_CONFIG,
  omit,
  pick,
  resolveKeyAliases,
  settingsOfLevel,
  TEST_LISTS,
  textIn,
  textsIn,
} from './config.js';
export type { DbtFlags, DbtOptions, WarningAction } from './dbt-flags.js';
export type { CheckCode, Code, GraphNode, TableKind } from './graph.js';
export { Graph, LISTED_ONLY_KINDS } from './graph.js';
export type { NodeInputs, ProjectInputs } from './inputs.js';
export type { KeySet } from './known-keys.js';
export {
  COLUMN_CONFIG_KEYS,
  COLUMN_KEYS,
  DBT_TEST_CONFIG,
  DQ_ARGUMENTS,
  DQ_CHECK_KEYS,
  DQ_COLUMN_KEYS,
  DQ_TABLE_KEYS,
  FILE_KEYS,
  INGESTION_KEYS,
  KEY_NAMES,
  MODEL_KEYS,
  OTHER_SECTIONS,
  PLACEMENT_KEYS,
  SINGULAR_TEST_KEYS,
  SOURCE_KEYS,
  SOURCE_TABLE_KEYS,
  TABLE_CONFIG_KEYS,
  TEST_CONFIG_KEYS,
  VERSION_KEYS,
} from './known-keys.js';
export type { Loader, Preset, PresetCheck, RawLoadedTable } from './loader.js';
export type { Package, PackageFiles, ProjectFile } from './package.js';
export type {
  HookResult,
  Hooks,
  LostTestsMode,
  NodeListing,
  Operation,
  Ownership,
  Project,
  ProjectOptions,
  ProjectTable,
  Selection,
  WarehouseTables,
} from './project.js';
export type { Fixture, QueryFixture, RowsFixture, UnitTestParts } from './unit-test.js';
export { FIXTURE_FORMATS } from './unit-test.js';
