/** Small building blocks for writing dq's JSON Schemas. */
import type { KeySet } from '../project/index.js';
import type { JsonValue } from '../yaml/index.js';

export type Schema = { [key: string]: JsonValue };

export const DRAFT = 'http://json-schema.org/draft-07/schema#';
export const ANYTHING: Schema = {};
export const TEXT: Schema = { type: ['string', 'number', 'boolean'] };
export const MAPPING: Schema = { type: ['object', 'null'] };
const TEMPLATE: Schema = { type: 'string', pattern: '\\{[{%]|^\\s*(var|env_var)\\s*\\(' };

/** Any value may be given as a template, whose result only dq can check. */
export function orTemplate(...schemas: Schema[]): Schema {
  return { anyOf: [...schemas, TEMPLATE] };
}

export const BOOLEAN = orTemplate(
  { type: 'boolean' },
  { type: 'string', pattern: '^(yes|no|on|off|true|false|Yes|No|True|False)$' },
);
export const NUMBER = orTemplate({ type: 'number' }, { type: 'string', pattern: '^[-+]?[0-9.]+$' });
export const TEXTS: Schema = { anyOf: [TEXT, { type: 'array', items: TEXT }] };

export function arrayOf(items: Schema): Schema {
  return { type: ['array', 'null'], items };
}

export function definition(name: string): Schema {
  return { $ref: `#/definitions/${name}` };
}

export function described(schema: Schema, description: string | undefined): Schema {
  return description ? { ...schema, description } : schema;
}

/** A mapping that allows no other keys, except those that start with `x-`, `_` or `.`. */
export function closed(properties: Record<string, Schema>, required: readonly string[] = []): Schema {
  return {
    type: 'object',
    properties,
    required: [...required],
    patternProperties: { '^(x-|_|\\.)': ANYTHING },
    additionalProperties: false,
  };
}

/** A property for each key of the set, with its schema in `known` if it has one. */
export function propertiesOf({ used, unused }: KeySet, known: Record<string, Schema>): Record<string, Schema> {
  return Object.fromEntries([...used, ...unused].map((key) => [key, known[key] ?? ANYTHING]));
}
