/**
 * Finds the project and reads its settings: `dq.yml`, `dbt_project.yml`, profiles, packages and the manifest. Options
 * and the environment go in; `Package`s and warehouse configs come out. No problem that it reports quotes a secret, and
 * a warehouse is validated only when it is used. Read `locate.ts`, then `package.ts`.
 */

export type { AlertSettings, WrittenWebhook } from './alert-routes.js';
export { readAlertSettings, WEBHOOK_KEYS } from './alert-routes.js';
export { renderSecret } from './connection.js';
export type { DbtFlag } from './dbt-flag-table.js';
export { DBT_FLAG_TABLE } from './dbt-flag-table.js';
export { listDbtVersionNotices } from './dbt-version.js';
export { fileStemOf, findYaml, isWithin, listFolderNames, statIfExists, YAML_EXTENSIONS } from './file-finder.js';
export { parseFlagMapping } from './flag-mapping.js';
export type { ProjectLocation } from './locate.js';
export { dbtVariable, locateProject, readDbtBooleanVariable } from './locate.js';
export { judgeLostTests, LOST_TESTS_HINT, LOST_TESTS_MODES } from './lost-tests.js';
export type { ManifestTable } from './manifest.js';
export type { ProjectFiles } from './package.js';
export { DQ_KEYS, FOLDER_TREES, inlineSpecs, readDbtFile, readDqFile, readPackage, varsOf } from './package.js';
export { BUILT_IN_PACKAGE } from './packages/declared.js';
export type { InstallOptions } from './packages/install.js';
export { installDependencies } from './packages/install.js';
export { loadPackages } from './packages/installed.js';
export { readDbtFlags, templateSettingsOf } from './read-dbt-flags.js';
export type { TreeRendering } from './render-values.js';
export {
  configToDict,
  containsTemplate,
  nodeOfValue,
  RENDERED_LATER,
  renderConfig,
  renderTree,
  renderValue,
  templatesIn,
  valueOfNode,
} from './render-values.js';
export type { SpecParseContext, SpecWarnings } from './validate-keys.js';
export { validateKeys, validateMeta, validateRepeatedKey, warningsFor } from './validate-keys.js';
export { targetVariableOf, WarehouseCatalog } from './warehouses.js';
