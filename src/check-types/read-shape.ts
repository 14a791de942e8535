import { parseTemplate, type Template } from '../template/index.js';
import { Fields } from '../yaml/fields.js';
import { entriesOf } from '../yaml/nodes.js';
import {
  type AggregateShape,
  type BlindSpot,
  type Conditions,
  GAUGE_KINDS,
  type NamedTemplates,
  type Shape,
} from './shapes.js';

type ShapeReader = (shape: Fields, relations: readonly string[]) => Shape;

const READERS: Readonly<Record<Exclude<Shape['kind'], 'query'>, ShapeReader>> = {
  row: (shape) => ({
    kind: 'row',
    ...conditions(shape),
    perValue: optionalTemplate(shape, 'per_value'),
    screen: optionalTemplate(shape, 'screen'),
    notNullColumn: optionalTemplate(shape, 'not_null_column'),
  }),
  aggregate: (shape) => ({
    kind: 'aggregate',
    measures: requiredTemplates(shape, 'measures'),
    ...conditions(shape),
    shows: namedTemplates(shape, 'shows'),
    screen: optionalTemplate(shape, 'screen'),
    bounds: bounds(shape),
    judgedBy: shape.choice('judged_by', GAUGE_KINDS),
    passesOnPart: shape.boolean('passes_on_part') ?? false,
  }),
  keys: (shape) => ({
    kind: 'keys',
    columns: requiredTemplate(shape, 'columns'),
    nulls: shape.choice('nulls', ['ignored', 'equal']) ?? 'equal',
  }),
  window: (shape) => ({
    kind: 'window',
    partitionBy: optionalTemplate(shape, 'partition_by'),
    orderBy: requiredTemplate(shape, 'order_by'),
    columns: requiredTemplates(shape, 'columns'),
    ...conditions(shape),
  }),
  lookup: (shape, relations) => ({
    kind: 'lookup',
    with: otherRelation(shape, relations),
    column: requiredTemplate(shape, 'column'),
    compareColumn: requiredTemplate(shape, 'compare_column'),
    where: optionalTemplate(shape, 'where'),
    compareWhere: optionalTemplate(shape, 'compare_where'),
    as: shape.text('as') ?? 'from_field',
  }),
  compare: (shape, relations) => ({
    kind: 'compare',
    with: otherRelation(shape, relations),
    columns: optionalTemplate(shape, 'columns'),
    compareColumns: optionalTemplate(shape, 'compare_columns'),
    exclude: optionalTemplate(shape, 'exclude'),
    precision: optionalTemplate(shape, 'precision'),
    ...conditions(shape, { weighted: true }),
    weight: optionalTemplate(shape, 'weight'),
    imbalance: optionalTemplate(shape, 'imbalance'),
    failsWithoutGroups: shape.boolean('fails_without_groups'),
    shows: namedTemplates(shape, 'shows'),
  }),
};

export const SHAPE_KINDS: readonly string[] = [...Object.keys(READERS), 'query'];

/** The one shape of a check type. `relations` are the names of its arguments that take a relation. */
export function readShape(type: Fields, relations: readonly string[]): Shape | undefined {
  const given = SHAPE_KINDS.filter((kind) => type.node(kind));
  if (given.length !== 1) {
    type.problems.add(`A check type needs exactly one of ${SHAPE_KINDS.join(', ')}.`, type.location);
    return undefined;
  }
  for (const [kind, read] of Object.entries(READERS)) {
    const fields = type.fields(kind);
    if (!fields) continue;
    const shape = read(fields, relations);
    fields.rejectUnknown();
    return shape;
  }
  return { kind: 'query', sql: requiredTemplate(type, 'query') };
}

export function optionalTemplate(fields: Fields, key: string): Template | undefined {
  return fields.node(key) && requiredTemplate(fields, key);
}

export function namedTemplates(fields: Fields, key: string): NamedTemplates {
  const named = fields.fields(key);
  if (!named) return new Map();
  for (const [name, { location }] of named.entries) {
    if (!/^[A-Za-z_]\w*$/.test(name)) {
      fields.problems.add(`"${name}" cannot be used as a name.`, location, 'Use letters, digits and underscores.');
    }
  }
  return new Map([...named.entries.keys()].map((name) => [name, requiredTemplate(named, name)]));
}

/** On a problem, an empty template keeps the reading going. The caller drops the type. */
function requiredTemplate(fields: Fields, key: string): Template {
  const location = fields.node(key)?.location ?? fields.location;
  try {
    return parseTemplate(fields.requiredText(key) ?? '', location);
  } catch (error) {
    fields.problems.absorb(error, location);
    return parseTemplate('', location);
  }
}

function requiredTemplates(fields: Fields, key: string): NamedTemplates {
  const templates = namedTemplates(fields, key);
  if (templates.size === 0) fields.problems.add(`"${key}" is missing from ${fields.what}.`, fields.location);
  return templates;
}

function conditions(shape: Fields, { weighted } = { weighted: false }): Conditions {
  const isList = shape.node('blind_spot')?.kind === 'list';
  const given = isList
    ? shape.list('blind_spot').map((node) => new Fields(node, 'a blind spot', shape.problems))
    : [shape.fields('blind_spot')];
  const [blindSpot, ...otherBlindSpots] = given.flatMap((blind): BlindSpot[] => {
    if (!blind) return [];
    const spot = {
      when: requiredTemplate(blind, 'when'),
      reason: blind.requiredText('reason') ?? '',
      weight: weighted && !isList ? optionalTemplate(blind, 'weight') : undefined,
    };
    blind.rejectUnknown();
    return [spot];
  });
  return { fails: requiredTemplate(shape, 'fails'), blindSpot, otherBlindSpots };
}

function bounds(shape: Fields): AggregateShape['bounds'] {
  const fields = shape.fields('bounds');
  if (!fields) return undefined;
  const shown = [...entriesOf(shape.node('shows', 'measures')).keys()];
  const read = {
    of: fields.choice('of', shown) ?? '',
    low: optionalTemplate(fields, 'low'),
    high: optionalTemplate(fields, 'high'),
  };
  fields.requiredText('of');
  fields.rejectUnknown();
  return read;
}

function otherRelation(shape: Fields, relations: readonly string[]): string {
  const name = shape.requiredText('with');
  if (name !== undefined && !relations.includes(name)) {
    shape.problems.add('"with" must name an argument of type relation.', shape.locationOf('with'));
  }
  return name ?? '';
}
