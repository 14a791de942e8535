export { settingsScope } from './dbt/base-names.js';
export { type Block, scanBlocks } from './dbt/blocks.js';
export { DbtContext } from './dbt/context.js';
export { injectCtes } from './dbt/ctes.js';
export type * from './dbt/host.js';
export { type Macro, type MacroFile, MacroIndex } from './dbt/macro-index.js';
export { RelationObject } from './dbt/relation.js';
export type { Template } from './jinja/ast.js';
export { jsonOfValue, valueOfJson } from './jinja/json.js';
export { defineFunction, REQUIRED, RecordObject } from './jinja/native.js';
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
