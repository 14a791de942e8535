/** Validates the arguments of one check against the declaration of its check type, and fills in the defaults. */

import type { Location, Problems } from '../support/index.js';
import { didYouMean, suggestOrList } from '../support/index.js';
import { TIME_PARTS, type TimePart } from '../warehouse/index.js';
import { booleanOf, isNull, isNumberText, type YamlEntry, type YamlNode } from '../yaml/index.js';
import { hasCommonArgument } from './common-arguments.js';
import { isInvalidDate } from './date-text.js';
import type { ArgumentDeclaration, CheckType } from './declaration.js';

/** The keys that any check may have beside its arguments. */
const COMMON_KEYS = [
  ...['where', 'severity', 'error_if', 'warn_if', 'config', 'arguments', 'name'],
  ...['limit', 'fail_calc', 'enabled', 'tags', 'description', 'meta', 'strict'],
];

/** A check's arguments, validated against its type and with defaults filled in. */
export interface ValidatedArguments<Relation> {
  readonly values: ReadonlyMap<string, YamlNode>;
  readonly relations: ReadonlyMap<string, Relation>;
}

/** What `bindArguments` needs to know about the check. */
interface BindOptions<Relation> {
  /** The location of the check. */
  readonly location: Location;
  readonly problems: Problems;
  readonly strict: boolean;
  /** Resolves a `relation` argument, or records a problem. */
  relation(node: YamlNode): Relation | undefined;
  /** Arguments whose templates cannot be rendered yet. Their names are checked and their values are not. */
  readonly pending?: ReadonlySet<string>;
}

/**
 * Validates `given`, which is already rendered. For a check listed under a column, that column is passed as
 * `column_name`, in double quotes if it has `quote: true`.
 */
export function bindArguments<Relation>(
  type: CheckType,
  given: ReadonlyMap<string, YamlEntry>,
  binding: BindOptions<Relation>,
): ValidatedArguments<Relation> {
  const { problems, location } = binding;
  const values = new Map<string, YamlNode>();
  const relations = new Map<string, Relation>();
  for (const [name, entry] of given) {
    if (!type.arguments.has(name)) reportUnknownArgument(type, name, entry.location, problems);
  }
  for (const [name, declaration] of type.arguments) {
    if (binding.pending?.has(name)) continue;
    const written = given.get(name)?.value;
    const node = written && !isUnset(written, declaration) ? written : declaration.default;
    if (!node) {
      if (declaration.required) {
        problems.add(`${type.name} needs "${name}".`, location, missingHint(name, declaration), 'invalid_argument');
      }
    } else if (declaration.type === 'relation') {
      const relation = binding.relation(node);
      if (relation !== undefined) relations.set(name, relation);
    } else if (isValidArgument(name, node, declaration, problems)) {
      values.set(name, node);
    }
  }
  checkCombination(type, given, binding);
  return { values, relations };
}

/** The short forms that Postgres, DuckDB or Snowflake accept. In all three, `m` is a minute. */
const SHORT_PARTS: Readonly<Record<TimePart, RegExp>> = {
  microsecond: /^(us|usec(ond)?s?)$/,
  millisecond: /^(ms|msec(ond)?s?)$/,
  second: /^(s|secs?)$/,
  minute: /^(m|mi|mins?)$/,
  hour: /^(hh?|hrs?)$/,
  day: /^dd?$/,
  week: /^(w|wk)$/,
  month: /^(mm|mons?)$/,
  quarter: /^(q|qtrs?)$/,
  year: /^(y{1,4}|yrs?)$/,
};

/** Matches each short form, in lower case. */
export const SHORT_PART_PATTERN = Object.values(SHORT_PARTS)
  .map(({ source }) => source)
  .join('|');

/** A time part in the singular, the plural or a short form, in any letter case. */
export function timePartOf(text: string): TimePart | undefined {
  const name = text.toLowerCase().replace(/^['"]|['"]$/g, '');
  return TIME_PARTS.find((part) => part === name || `${part}s` === name || SHORT_PARTS[part].test(name));
}

/** Whether an argument counts as not given. As in dbt, that includes an optional list that is empty. */
function isUnset(node: YamlNode, declaration: ArgumentDeclaration | undefined): boolean {
  return isNull(node) || (node.kind === 'list' && node.items.length === 0 && !declaration?.required);
}

function reportUnknownArgument(type: CheckType, name: string, location: Location, problems: Problems): void {
  const report = (message: string, hint?: string): void => problems.add(message, location, hint, 'invalid_argument');
  if (name === 'condition') {
    report('The "condition" argument was removed in dbt-utils 1.0.', 'Use "where" instead.');
  } else if (name === 'column_name') {
    report(`${type.name} checks a whole table, not a column.`, "Move it to the table's own tests.");
  } else {
    report(`${type.name} has no argument "${name}".`, suggestArgument(type, name));
  }
}

/** Suggests the one argument that has `name` as a word (`min_value` for `min`), or else the closest spelling. */
function suggestArgument(type: CheckType, name: string): string | undefined {
  const declared = [...type.arguments.keys()];
  const containing = declared.filter((argument) => `_${argument}_`.includes(`_${name}_`));
  if (containing.length === 1) return `Did you mean "${containing[0]}"?`;
  return suggestOrList(name, [...declared, ...COMMON_KEYS]);
}

function missingHint(name: string, declaration: ArgumentDeclaration): string | undefined {
  return name === 'column_name' ? 'Put the check under a column, or give it "column_name".' : declaration.summary;
}

/** Applies the type's `exclusive` and `needs_one_of` rules. */
function checkCombination(type: CheckType, given: ReadonlyMap<string, YamlEntry>, binding: BindOptions<unknown>): void {
  const isGiven = (name: string): boolean => {
    const node = given.get(name)?.value;
    return node !== undefined && !isUnset(node, type.arguments.get(name));
  };
  if (hasCommonArgument(type, 'json_path')) {
    const name = ['json_path', 'json_type', 'allow_missing_path'].find(isGiven);
    const needed = name === 'json_path' ? 'column_name' : 'json_path';
    if (name && !isGiven(needed) && !type.arguments.get(needed)?.required) {
      binding.problems.add(`"${name}" needs "${needed}".`, binding.location, undefined, 'invalid_argument');
    }
  }
  if (type.exclusive.filter(isGiven).length > 1) {
    const message = `${type.name} takes only one of ${type.exclusive.join(', ')}.`;
    binding.problems.add(message, binding.location, undefined, 'invalid_argument');
  }
  // dbt passes its own tests when they have no bound, so for a type from a dbt package the rule holds only in strict
  // mode.
  const enforcesNeedsOneOf = binding.strict || type.package === undefined;
  if (enforcesNeedsOneOf && type.needsOneOf.length > 0 && !type.needsOneOf.some(isGiven)) {
    const message = `${type.name} could never fail without one of ${type.needsOneOf.join(', ')}.`;
    binding.problems.add(message, binding.location, 'Give at least one.', 'invalid_argument');
  }
}

/** Brackets or arithmetic, which distinguish SQL that computes a number from a mistake such as `95%` or `high`. */
const SQL_EXPRESSION = /\(|\d\s*[-+*/]\s*[\d.]/;

/** Whether the value fits the declared type. If not, records a problem. */
export function isValidArgument(
  name: string,
  node: YamlNode,
  declaration: ArgumentDeclaration,
  problems: Problems,
): boolean {
  const refuse = (wanted: string, hint?: string): false => {
    problems.add(`"${name}" must be ${wanted}.`, node.location, hint, 'invalid_argument');
    return false;
  };
  const { type, choices } = declaration;
  if (type === 'mapping') return node.kind === 'map' || refuse('a mapping of "key: value" lines');
  if (type === 'values' && node.kind !== 'list') return refuse('a list', 'Write it as [a, b].');
  if (type === 'values' || type === 'columns' || type === 'texts') {
    const items = node.kind === 'list' ? node.items : [node];
    if (items.length === 0) return refuse('a list with at least one item');
    const isItem = (item: YamlNode): boolean =>
      item.kind === 'scalar' && (type === 'values' || (!isNull(item) && item.text.trim() !== ''));
    return items.every(isItem) || refuse(type === 'values' ? 'a list of single values' : 'a name or a list of names');
  }
  if (node.kind !== 'scalar') return refuse('a single value', 'Put a value that starts with "{{" or "[" in quotes.');
  const text = node.text.trim();
  if (choices) return choices.includes(text) || refuse(`one of ${choices.join(', ')}`, didYouMean(text, choices));
  if (type === 'value' && isInvalidDate(text)) {
    return refuse('a real date, with the year first', 'Write it as 2024-01-31. Put arithmetic in brackets.');
  }
  switch (type) {
    case 'number':
      return isNumberText(text) || (declaration.orSql && SQL_EXPRESSION.test(text)) || refuse('a number');
    case 'integer':
      return /^[-+]?\d+$/.test(text) || refuse('a whole number');
    case 'boolean':
      return booleanOf(text) !== undefined || refuse('true or false');
    case 'time_part':
      return timePartOf(text) !== undefined || refuse('a part of time', suggestOrList(text, TIME_PARTS));
    default:
      return type === 'text' || text !== '' || refuse('more than empty text');
  }
}
