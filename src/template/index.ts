/**
 * Renders the Jinja templates of a project as dbt does, without Python. Template text and a context go in; SQL, text or
 * a value comes out. A template cannot reach JavaScript objects or files, and every render has limits on its work.
 * jinja/ is the language, python/ the Python modules that templates may use, and dbt/ the names and macros that dbt
 * adds. Read dbt/context.ts first.
 */

export { settingsScope } from './dbt/base-names.js';
export { type Block, scanBlocks } from './dbt/blocks.js';
export { DbtContext } from './dbt/context.js';
export { injectCtes } from './dbt/ctes.js';
export type * from './dbt/host.js';
export { type Macro, type MacroFile, MacroIndex } from './dbt/macro-index.js';
export { RelationObject } from './dbt/relation.js';
export type { Template } from './jinja/ast.js';
export { defineFunction, REQUIRED, RecordObject } from './jinja/define.js';
export { jsonOfValue, valueOfJson } from './jinja/json.js';
export { hasTemplate, parseTemplate } from './jinja/parser.js';
export { callFunction, evaluateExpression, render, renderNative } from './jinja/render.js';
export { type Scope, scopeOf } from './jinja/scope.js';
export {
  type Call,
  Deferred,
  type Dict,
  isTruthy,
  type RenderOptions,
  TemplateFunction,
  TemplateObject,
  Tuple,
  toText,
  Undefined,
  type Value,
} from './jinja/values.js';
