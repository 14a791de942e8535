/**
 * Renders the project's templates for one target and one warehouse: tables, hooks and operations. A `ProjectContext` and
 * a warehouse go in; a `Target` with its tables, and contexts in which `ref()` and `source()` resolve, come out. Nothing
 * connects unless it is given a `Runtime`. Read `target.ts`, then `relation-resolver.ts`.
 */

export { expandDocCalls } from './description.js';
export type { Hook } from './hooks.js';
export { createHooks, readHooks } from './hooks.js';
export { inlineCtes } from './inline-ctes.js';
export type { TemplateNode } from './node-fields.js';
export { jsonOfConfig } from './node-fields.js';
export { mappingIn, mappingsIn } from './nodes/node-source.js';
export { renderInline, runOperation } from './operations.js';
export { listCheckTypeMacroNotices } from './own-test-macros.js';
export { collectParseResult, layersOf, referencesOf } from './parse-result.js';
export type { Deferral, RenderNode } from './relation-resolver.js';
export { RelationResolver } from './relation-resolver.js';
export { Target } from './target.js';
export { listTemplateQueries } from './template-queries.js';
