import type { Location, Problems } from '../support/errors.js';
import { didYouMean, suggestOrList } from '../support/suggest.js';
import { TIME_PARTS, type TimePart } from '../warehouse/dialect.js';
import { booleanOf, isNull, isNumberText, type YamlEntry, type YamlNode } from '../yaml/nodes.js';
import { isUnclearDate } from './date-text.js';
import type { ArgumentDeclaration, CheckType } from './declaration.js';

/** A check's arguments, validated against its type and with defaults filled in. */
export interface Arguments<Relation> {
  readonly values: ReadonlyMap<string, YamlNode>;
  readonly relations: ReadonlyMap<string, Relation>;
}

export interface Binding<Relation> {
  /** Where the check stands. */
  readonly location: Location;
  readonly problems: Problems;
  readonly strict: boolean;
  /** Finds what a `relation` argument names, or records a problem. */
  relation(node: YamlNode): Relation | undefined;
  /** Arguments whose templates cannot be rendered yet. Their names are checked and their values are not. */
  readonly pending?: ReadonlySet<string>;
}

/**
 * Checks `given`, already rendered, against the type's declaration. The column that a check stands under is given as
 * `column_name`, in double quotes if it has `quote: true`.
 */
export function bindArguments<Relation>(
  type: CheckType,
  given: ReadonlyMap<string, YamlEntry>,
  binding: Binding<Relation>,
): Arguments<Relation> {
  const { problems, location } = binding;
  const values = new Map<string, YamlNode>();
  const relations = new Map<string, Relation>();
  for (const [name, entry] of given) {
    if (!type.arguments.has(name)) reportUnknown(type, name, entry.location, problems);
  }
  for (const [name, declaration] of type.arguments) {
    if (binding.pending?.has(name)) continue;
    const typed = given.get(name)?.value;
    const node = typed && !isUnset(typed, declaration) ? typed : declaration.default;
    if (!node) {
      if (declaration.required) problems.add(`${type.name} needs "${name}".`, location, missingHint(name, declaration));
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

/** The short forms that Postgres, DuckDB or Snowflake take. In all three, `m` is a minute. */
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

/** An optional list that is empty says the same as none, as it does in dbt. */
function isUnset(node: YamlNode, declaration: ArgumentDeclaration | undefined): boolean {
  return isNull(node) || (node.kind === 'list' && node.items.length === 0 && !declaration?.required);
}

function reportUnknown(type: CheckType, name: string, location: Location, problems: Problems): void {
  if (name === 'condition') {
    problems.add('The "condition" argument was removed in dbt-utils 1.0.', location, 'Use "where" instead.');
  } else if (name === 'column_name') {
    problems.add(`${type.name} checks a whole table, not a column.`, location, "Move it to the table's own tests.");
  } else {
    const known = [...type.arguments.keys(), 'where', 'severity', 'error_if', 'warn_if', 'config', 'arguments', 'name'];
    const others = ['limit', 'fail_calc', 'enabled', 'tags', 'description', 'meta', 'strict'];
    const [longer, rival] = [...type.arguments.keys()].filter((argument) => `_${argument}_`.includes(`_${name}_`));
    const hint = longer && !rival ? `Did you mean "${longer}"?` : suggestOrList(name, [...known, ...others]);
    problems.add(`${type.name} has no argument "${name}".`, location, hint);
  }
}

function missingHint(name: string, declaration: ArgumentDeclaration): string | undefined {
  return name === 'column_name' ? 'Put the check under a column, or give it "column_name".' : declaration.summary;
}

function checkCombination(type: CheckType, given: ReadonlyMap<string, YamlEntry>, binding: Binding<unknown>): void {
  const isGiven = (name: string): boolean => {
    const node = given.get(name)?.value;
    return node !== undefined && !isUnset(node, type.arguments.get(name));
  };
  if (type.exclusive.filter(isGiven).length > 1) {
    binding.problems.add(`${type.name} takes only one of ${type.exclusive.join(', ')}.`, binding.location);
  }
  // dbt runs such a test of its own and passes it, so only strict mode refuses that.
  const isRefused = binding.strict || type.package === undefined;
  if (isRefused && type.needsOneOf.length > 0 && !type.needsOneOf.some(isGiven)) {
    const message = `${type.name} could never fail without one of ${type.needsOneOf.join(', ')}.`;
    binding.problems.add(message, binding.location, 'Give at least one.');
  }
}

/** Brackets or arithmetic, which a slip such as `95%` or `high` has not. */
const COMPUTED = /\(|\d\s*[-+*/]\s*[\d.]/;

export function isValidArgument(
  name: string,
  node: YamlNode,
  declaration: ArgumentDeclaration,
  problems: Problems,
): boolean {
  const refuse = (wanted: string, hint?: string): false => {
    problems.add(`"${name}" must be ${wanted}.`, node.location, hint);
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
  if (type === 'value' && isUnclearDate(text)) {
    return refuse('a real date, with the year first', 'Write it as 2024-01-31. Put arithmetic in brackets.');
  }
  switch (type) {
    case 'number':
      return isNumberText(text) || (declaration.orSql && COMPUTED.test(text)) || refuse('a number');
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
