/** Writes a unit test's value as SQL of an array, struct, JSON or other type, to which BigQuery cannot cast text. */
import { DqError } from '../../support/index.js';
import { TYPE_SIZE } from '../../warehouse/index.js';
import { isNull, type YamlNode } from '../../yaml/index.js';
import { bigqueryName, bigqueryText } from './literals.js';
import { elementTypeOf, structFieldsOf } from './nested-types.js';

export function bigqueryFixtureValue(value: YamlNode, type: string, toJson: (value: YamlNode) => string): string {
  const typeSql = typeSqlOf(type);
  if (isNull(value)) return `cast(null as ${typeSql})`;
  if (type === 'JSON') return `parse_json(${bigqueryText(value.kind === 'scalar' ? value.text : toJson(value))})`;
  const elementType = elementTypeOf(type);
  const fields = structFieldsOf(type);
  if (value.kind === 'scalar') {
    // As in dbt, text is SQL for these types: `struct(1 as id)`, `st_geogpoint(75, 45)`.
    const isSql = elementType !== undefined || fields !== undefined || type === 'GEOGRAPHY';
    return `cast(${isSql ? value.text : bigqueryText(value.text)} as ${typeSql})`;
  }
  if (value.kind === 'list' && elementType)
    return `${typeSql}[${value.items.map((item) => bigqueryFixtureValue(item, elementType, toJson)).join(', ')}]`;
  const { location } = value;
  if (value.kind !== 'map' || !fields)
    throw new DqError(`This value is not of the type ${type}.`, { code: 'invalid_setting', location });
  const given = new Map([...value.entries].map(([name, entry]) => [name.toLowerCase(), entry.value]));
  const unknown = [...given.keys()].find((key) => !fields.some(({ name }) => name.toLowerCase() === key));
  if (unknown !== undefined)
    throw new DqError(`${type} has no field "${unknown}".`, { code: 'unknown_column', location });
  const values = fields.map((field) => {
    const inner = given.get(field.name.toLowerCase());
    return inner ? bigqueryFixtureValue(inner, field.type, toJson) : 'null';
  });
  return `${typeSql}(${values.join(', ')})`;
}

/** The type without sizes, which a cast refuses, and with its fields' names in quotes, as they may be keywords. */
function typeSqlOf(type: string): string {
  const elementType = elementTypeOf(type);
  if (elementType) return `ARRAY<${typeSqlOf(elementType)}>`;
  const fields = structFieldsOf(type)?.map((field) => `${bigqueryName(field.name)} ${typeSqlOf(field.type)}`);
  return fields ? `STRUCT<${fields.join(', ')}>` : type.replace(TYPE_SIZE, '');
}
