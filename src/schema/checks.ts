/** The JSON Schema of an item of `data_tests:`, generated from the check types' declared arguments. */

import type { ArgumentDeclaration, ArgumentType, CheckType } from '../check-types/index.js';
import { SHORT_PART_PATTERN } from '../check-types/index.js';
import { TEST_CONFIG_KEYS } from '../project/index.js';
import { TIME_PARTS } from '../warehouse/index.js';
import { toJson } from '../yaml/index.js';
import {
  BOOLEAN,
  closed,
  definition,
  described,
  MAPPING,
  NUMBER,
  orTemplate,
  propertiesOf,
  type Schema,
  TEXT,
  TEXTS,
} from './json-schema.js';

const THRESHOLD: Schema = { type: 'string', examples: ['> 10', '> 0.5%'] };

/** The settings of a check. A table may set some of them for all of its checks. */
export const SETTINGS: Record<string, Schema> = {
  name: TEXT,
  description: TEXT,
  where: described(TEXT, 'SQL that picks the rows to check.'),
  severity: orTemplate({ enum: ['error', 'warn', 'ERROR', 'WARN'] }),
  error_if: described(THRESHOLD, 'When the count of failures, or the share of failing rows, fails the check.'),
  warn_if: described(THRESHOLD, 'When it warns instead.'),
  limit: NUMBER,
  fail_calc: described(TEXT, 'An SQL aggregate over the failing rows, to use as the count.'),
  enabled: BOOLEAN,
  tags: TEXTS,
  meta: MAPPING,
  warehouse: described(TEXTS, 'A warehouse of dq.yml, or a list to check each.'),
  strict: described(BOOLEAN, 'Whether bad data that dbt lets through fails.'),
  hide_values: described({ anyOf: [BOOLEAN, TEXTS] }, 'Keeps all values, or those of these columns, out of reports.'),
  waiver: described(
    closed({ reason: TEXT, until: TEXT }, ['reason', 'until']),
    'Accepts a failure up to and including a day.',
  ),
};

const ARGUMENTS: Record<ArgumentType, Schema> = {
  column: TEXT,
  columns: TEXTS,
  relation: { type: 'string', examples: ["ref('orders')", "source('crm', 'customers')"] },
  sql: TEXT,
  value: TEXT,
  values: orTemplate({ type: 'array', minItems: 1 }),
  number: NUMBER,
  integer: NUMBER,
  boolean: BOOLEAN,
  text: TEXT,
  texts: TEXTS,
  time_part: orTemplate(
    { enum: TIME_PARTS.flatMap((part) => [part, `${part}s`]) },
    { type: 'string', pattern: SHORT_PART_PATTERN },
  ),
  mapping: orTemplate({ type: 'object' }),
};

/** The `check` definition, which describes an item of `data_tests`, and the definitions that it refers to. */
export function checkDefinitions(types: Iterable<CheckType>): Record<string, Schema> {
  const all = [...types];
  const spellings = all.flatMap((type) =>
    [type.name, ...(type.package ? [`${type.package}.${type.name}`] : [])].map((name) => ({ name, type })),
  );
  const byName = spellings.map(({ name, type }) => [
    name,
    described({ allOf: [definition(`check_${type.name}`)] }, type.summary),
  ]);
  const namesWithoutArguments = spellings.filter(({ type }) => requiredOf(type).length === 0).map(({ name }) => name);
  return {
    // Other names may be the project's own tests, which only `dq validate` knows.
    check: {
      anyOf: [
        { enum: namesWithoutArguments },
        { type: 'string', not: { enum: spellings.map(({ name }) => name) } },
        { type: 'object', properties: Object.fromEntries(byName) },
      ],
    },
    check_config: closed(propertiesOf(TEST_CONFIG_KEYS, SETTINGS)),
    ...Object.fromEntries(all.map((type) => [`check_${type.name}`, typeSchema(type)])),
  };
}

/** The mapping under a check type's name. Each argument may stand at its top level, or under `arguments:`. */
function typeSchema(type: CheckType): Schema {
  const argumentSchemas = Object.fromEntries(
    [...type.arguments].map(([name, declaration]) => [name, argumentSchema(declaration)]),
  );
  const required = requiredOf(type);
  return {
    ...closed({
      ...propertiesOf(TEST_CONFIG_KEYS, SETTINGS),
      name: TEXT,
      config: definition('check_config'),
      ...argumentSchemas,
      arguments: closed(argumentSchemas),
    }),
    type: required.length > 0 ? 'object' : ['object', 'null'],
    allOf: [
      // `allOf` may not be empty.
      {},
      ...required.map(
        (name): Schema => ({
          anyOf: [{ required: [name] }, { required: ['arguments'], properties: { arguments: { required: [name] } } }],
        }),
      ),
    ],
  };
}

function argumentSchema({ type, choices, orSql, summary, required, default: fallback }: ArgumentDeclaration): Schema {
  const given = choices ? orTemplate({ enum: [...choices] }) : ARGUMENTS[orSql ? 'sql' : type];
  const schema = described(required ? given : { anyOf: [given, { type: 'null' }] }, summary);
  return fallback ? { ...schema, default: toJson(fallback) } : schema;
}

/** The required arguments, except `column_name`, which comes from the column that the check is under. */
function requiredOf(type: CheckType): string[] {
  return [...type.arguments].flatMap(([name, { required }]) => (required && name !== 'column_name' ? name : []));
}
