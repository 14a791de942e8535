/**
 * What dbt adds to Jinja: `ref`, `source`, `var`, `config`, `adapter`, macros and their dispatch. A project describes
 * itself through the interfaces in host.ts; out comes a `DbtContext`, which renders the templates of one model, test or
 * hook and records what they refer to. While a project is parsed no query is sent, and statements are read-only unless
 * the caller allows writes. Read host.ts first, then context.ts.
 */

export { AgateTable } from './agate-table.js';
export { DBT_VERSION, settingsScope } from './base-names.js';
export type { Block } from './blocks.js';
export { scanBlocks } from './blocks.js';
export { DbtContext } from './context.js';
export { injectCtes } from './ctes.js';
export type {
  ContextOptions,
  Cte,
  DbtHost,
  DbtNode,
  LogSink,
  Quoting,
  Recording,
  RelationTarget,
  SettingsHost,
} from './host.js';
export type { MacroFile } from './macro-index.js';
export { Macro, MacroIndex } from './macro-index.js';
export { BUILTIN_PACKAGES } from './macros/index.js';
export { NODE_NAMES } from './node-names.js';
export { RelationObject } from './relation.js';
