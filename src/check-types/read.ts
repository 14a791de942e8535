import { Problems } from '../support/errors.js';
import { suggestOrList } from '../support/suggest.js';
import { Fields } from '../yaml/fields.js';
import type { YamlNode } from '../yaml/nodes.js';
import { isValidArgument } from './arguments.js';
import { ARGUMENT_TYPES, type ArgumentDeclaration, type CheckType } from './declaration.js';
import { namedTemplates, optionalTemplate, readShape } from './read-shape.js';

const GROUP_BY: ArgumentDeclaration = { type: 'columns', required: false, summary: 'Checks each group by itself.' };
const COMPARE_WHERE: ArgumentDeclaration = { type: 'sql', required: false, summary: 'Filters the other relation.' };

/** Keys that mean something else on a check, and names that templates already have. */
const RESERVED = new Set([
  ...['name', 'description', 'config', 'arguments', 'test_name', 'where', 'severity', 'error_if', 'warn_if', 'limit'],
  ...['fail_calc', 'enabled', 'tags', 'meta', 'strict', 'model', 'sql', 'typed'],
]);

/** Reads one item of `check_types:`. Returns nothing when it has a problem. */
export function readCheckType(node: YamlNode, problems: Problems): CheckType | undefined {
  const own = new Problems();
  const type = readDeclaration(new Fields(node, 'a check type', own));
  try {
    own.throwIfAny();
    return type;
  } catch (error) {
    problems.absorb(error);
    return undefined;
  }
}

function readDeclaration(fields: Fields): CheckType | undefined {
  const name = fields.requiredText('name');
  if (name !== undefined && !/^[A-Za-z_]\w*$/.test(name)) {
    fields.problems.add(`"${name}" cannot name a check type.`, fields.location, 'Use letters, digits and underscores.');
  }
  const declared = readArguments(fields.fields('arguments'));
  const relations = [...declared].filter(([, { type }]) => type === 'relation').map(([argument]) => argument);
  declared.set('group_by_columns', GROUP_BY);
  if (relations.length > 0) declared.set('compare_where', COMPARE_WHERE);
  const type = {
    package: fields.text('package'),
    summary: fields.text('summary', 'description') ?? '',
    arguments: declared,
    needsOneOf: argumentNames(fields, 'needs_one_of', declared),
    exclusive: argumentNames(fields, 'exclusive', declared),
    expected: optionalTemplate(fields, 'expected'),
    fragments: namedTemplates(fields, 'let'),
    location: fields.location,
  };
  const shape = readShape(fields, relations);
  fields.rejectUnknown();
  return name === undefined || !shape ? undefined : { ...type, name, shape };
}

function readArguments(fields: Fields | undefined): Map<string, ArgumentDeclaration> {
  const declared = new Map<string, ArgumentDeclaration>();
  if (!fields) return declared;
  for (const [name, { location, value }] of fields.entries) {
    if (RESERVED.has(name)) fields.problems.add(`"${name}" is taken.`, location, 'Give the argument another name.');
    // `at_least: number` is short for `at_least: {type: number}`.
    const long: YamlNode =
      value.kind === 'map' ? value : { kind: 'map', location, entries: new Map([['type', { location, value }]]) };
    const declaration = readArgument(name, new Fields(long, `the argument "${name}"`, fields.problems));
    if (declaration) declared.set(name, declaration);
  }
  return declared;
}

function readArgument(name: string, fields: Fields): ArgumentDeclaration | undefined {
  const type = fields.requiredText('type') === undefined ? undefined : fields.choice('type', ARGUMENT_TYPES);
  const optional = fields.boolean('optional') ?? false;
  const details = {
    default: fields.node('default'),
    choices: fields.texts('choices'),
    orSql: fields.boolean('or_sql'),
    summary: fields.text('summary'),
  };
  fields.rejectUnknown();
  if (!type) return undefined;
  const declaration = { ...details, type, required: !optional && !fields.entries.has('default') };
  if (declaration.default) isValidArgument(name, declaration.default, declaration, fields.problems);
  return declaration;
}

function argumentNames(fields: Fields, key: string, declared: ReadonlyMap<string, unknown>): string[] {
  const names = fields.texts(key) ?? [];
  for (const name of names.filter((candidate) => !declared.has(candidate))) {
    fields.problems.add(
      `No argument is named "${name}".`,
      fields.locationOf(key),
      suggestOrList(name, declared.keys()),
    );
  }
  return names;
}
