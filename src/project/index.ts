/**
 * Reads a dq or dbt project from disk into a `Project`: its warehouses, tables and checks, validated, without connecting
 * to anything. `ProjectOptions` goes in; a `Project` comes out, or one `ProblemsError` with everything that is wrong.
 * A test is never dropped silently: it becomes a check, a problem or a notice. Read `load-project.ts` first.
 *
 * The subfolders are the stages of a pipeline. Each imports only from those before it, types included:
 *
 *     model → config → specs → graph → ingestion → render → checks → reads → selection → unit-tests → load-project.ts
 */

export { hiddenColumnsOf, hidesAll, readGenericTests } from './checks/index.js';
export type { DbtFlag, ProjectLocation } from './config/index.js';
export {
  type AlertSettings,
  DBT_FLAG_TABLE,
  DQ_KEYS,
  fileStemOf,
  findYaml,
  isWithin,
  listFolderNames,
  locateProject,
  parseFlagMapping,
  readAlertSettings,
  readDbtBooleanVariable,
  statIfExists,
  WEBHOOK_KEYS,
  type WrittenWebhook,
} from './config/index.js';
export type { DbtInvocation } from './dbt-invocation.js';
export { openDbtInvocation } from './dbt-invocation.js';
export type { TableNode } from './graph/index.js';
export { installPackages } from './install-packages.js';
export { loadProject } from './load-project.js';
export type {
  Check,
  CheckConfig,
  Config,
  DbtFlags,
  DbtOptions,
  GraphNode,
  HookResult,
  Hooks,
  KeySet,
  NodeListing,
  Operation,
  Ownership,
  Project,
  ProjectInputs,
  ProjectOptions,
  ProjectTable,
  QueryFixture,
  ResolvedCheck,
  RowsFixture,
  Runtime,
  Selection,
  SqlBody,
  Table,
  TypedBody,
  UnitTestParts,
  Waiver,
  WarehouseTables,
} from './model/index.js';
export {
  COLUMN_KEYS,
  checkOfColumn,
  configFromJson,
  declaredIdOf,
  FILE_KEYS,
  FIXTURE_FORMATS,
  failingCheckOf,
  KEY_NAMES,
  MODEL_KEYS,
  OTHER_SECTIONS,
  SOURCE_KEYS,
  SOURCE_TABLE_KEYS,
  TEST_CONFIG_KEYS,
} from './model/index.js';
export { Target } from './render/index.js';
export {
  findFixtureColumn,
  fixtureText,
  type OpenOptions,
  openProject,
  readProjectContext,
  readWarehouses,
  renderSecretUrl,
  typedFixtureValue,
} from './specs/index.js';
