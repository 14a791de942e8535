/** Turns the arguments that the tests of dbt-expectations share into the filter, groups and values of a check. */

import { toText } from '../../../template/index.js';
import { booleanOf, itemsOf, scalarText, type YamlNode } from '../../../yaml/index.js';
import { valueOfNode } from '../../config/index.js';
import type { TypedBody } from '../../model/index.js';

export function translateArguments(body: TypedBody): TypedBody {
  const values = new Map(body.arguments.values);
  const listed = values.get('value_set');
  if (listed?.kind === 'list' && quotesValues(body))
    values.set('value_set', { ...listed, items: listed.items.map(asText) });
  // A type that compares two tables reads the filter and the groups itself.
  if (body.type.arguments.has('compare_model')) return body;
  const groups = ['group_by', 'group_by_columns'].flatMap((name) => values.get(name) ?? []);
  const [first] = groups;
  if (first) values.set('group_by_columns', { kind: 'list', items: groups.flatMap(itemsOf), location: first.location });
  const condition = scalarText(values.get('row_condition'));
  // The line ends close a trailing comment.
  const where = condition && body.where?.trim() ? `(${body.where}\n) and (${condition}\n)` : (condition ?? body.where);
  return { ...body, where, arguments: { ...body.arguments, values } };
}

export function quotesValues({ arguments: { values } }: TypedBody): boolean {
  return booleanOf(scalarText(values.get('quote_values'))?.trim() ?? '') !== false;
}

/** The package quotes what Python prints for a value: `True`, `None`, and `1.1` for `1.10`. */
function asText(item: YamlNode): YamlNode {
  return { kind: 'scalar', text: toText(valueOfNode(item, true)), plain: false, location: item.location };
}
