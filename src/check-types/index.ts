/**
 * Check types: what `not_null`, `recency` and a project's own types mean. YAML declarations go in (the built-in ones
 * are in the package's `checks/` folder); out come validated `CheckType`s, each with its arguments and one shape, from
 * which src/compile writes SQL. A type with any problem is never returned. The folder also validates a check's
 * arguments and parses its thresholds. Read declaration.ts first, then shapes.ts.
 */

export type { ValidatedArguments } from './arguments.js';
export { bindArguments, SHORT_PART_PATTERN, timePartOf } from './arguments.js';
export { builtinCheckTypes, ELEMENTARY, EXPECTATIONS } from './builtin.js';
export type { JsonType } from './common-arguments.js';
export { hasCommonArgument, JSON_TYPES } from './common-arguments.js';
export { withIsoDate } from './date-text.js';
export type { ArgumentDeclaration, ArgumentType, CheckType } from './declaration.js';
export { ARGUMENT_TYPES } from './declaration.js';
export { readCheckType } from './read-check-type.js';
export { SHAPE_KINDS } from './read-shape.js';
export type {
  AggregateShape,
  CatalogShape,
  CheckShape,
  CompareShape,
  Conditions,
  KeysShape,
  LookupShape,
  MetricKind,
  NamedTemplates,
  QueryShape,
  RowShape,
  SeriesShape,
  WindowShape,
} from './shapes.js';
export type { Threshold } from './threshold.js';
export { ANY_FAILURE, parseThreshold } from './threshold.js';
