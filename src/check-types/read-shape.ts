/** Reads the shape of a check type (its `row:`, `aggregate:`, `keys:`… block) from YAML, and parses its templates. */

import { parseTemplate, type Template } from '../template/index.js';
import { entriesOf, Fields } from '../yaml/index.js';
import {
  type AggregateShape,
  type BlindSpot,
  type CheckShape,
  type Conditions,
  METRIC_KINDS,
  type NamedTemplates,
} from './shapes.js';

type ShapeReader = (shape: Fields, relations: readonly string[]) => CheckShape;

const READERS: Readonly<Record<Exclude<CheckShape['kind'], 'query'>, ShapeReader>> = {
  row: (shape) => ({
    kind: 'row',
    ...readConditions(shape),
    perValue: readOptionalTemplate(shape, 'per_value'),
    screen: readOptionalTemplate(shape, 'screen'),
    notNullColumn: readOptionalTemplate(shape, 'not_null_column'),
  }),
  aggregate: (shape) => ({
    kind: 'aggregate',
    measures: readRequiredTemplates(shape, 'measures'),
    ...readConditions(shape),
    shows: readNamedTemplates(shape, 'shows'),
    screen: readOptionalTemplate(shape, 'screen'),
    bounds: readBounds(shape),
    judgedBy: shape.choice('judged_by', METRIC_KINDS),
    passesOnPart: shape.boolean('passes_on_part') ?? false,
  }),
  keys: (shape) => ({
    kind: 'keys',
    columns: readTemplate(shape, 'columns'),
    nulls: shape.choice('nulls', ['ignored', 'equal']) ?? 'equal',
    skip: readOptionalTemplate(shape, 'skip'),
  }),
  catalog: (shape) => ({ kind: 'catalog', ...readConditions(shape) }),
  window: (shape) => ({
    kind: 'window',
    partitionBy: readOptionalTemplate(shape, 'partition_by'),
    orderBy: readTemplate(shape, 'order_by'),
    columns: readRequiredTemplates(shape, 'columns'),
    ...readConditions(shape),
  }),
  series: (shape) => ({
    kind: 'series',
    column: readTemplate(shape, 'column'),
    step: readTemplate(shape, 'step'),
    start: readOptionalTemplate(shape, 'start'),
    end: readOptionalTemplate(shape, 'end'),
    weekdaysOnly: readOptionalTemplate(shape, 'weekdays_only'),
    excludeDays: readOptionalTemplate(shape, 'exclude_days'),
  }),
  lookup: (shape, relations) => ({
    kind: 'lookup',
    with: readOtherRelation(shape, relations),
    column: readTemplate(shape, 'column'),
    compareColumn: readTemplate(shape, 'compare_column'),
    where: readOptionalTemplate(shape, 'where'),
    compareWhere: readOptionalTemplate(shape, 'compare_where'),
    as: shape.text('as') ?? 'from_field',
  }),
  compare: (shape, relations) => ({
    kind: 'compare',
    with: readOtherRelation(shape, relations),
    columns: readOptionalTemplate(shape, 'columns'),
    compareColumns: readOptionalTemplate(shape, 'compare_columns'),
    exclude: readOptionalTemplate(shape, 'exclude'),
    rowKey: readOptionalTemplate(shape, 'row_key'),
    precision: readOptionalTemplate(shape, 'precision'),
    ...readConditions(shape, { weighted: true }),
    weight: readOptionalTemplate(shape, 'weight'),
    imbalance: readOptionalTemplate(shape, 'imbalance'),
    failsWithoutGroups: shape.boolean('fails_without_groups'),
    shows: readNamedTemplates(shape, 'shows'),
  }),
};

export const SHAPE_KINDS: readonly string[] = [...Object.keys(READERS), 'query'];

/** Reads the type's one shape. `relations` are the names of its arguments of type `relation`. */
export function readShape(type: Fields, relations: readonly string[]): CheckShape | undefined {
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
  const query = type.node('query')?.kind === 'map' ? type.fields('query') : undefined;
  if (!query) return { kind: 'query', sql: readTemplate(type, 'query') };
  const shape = { kind: 'query', sql: readTemplate(query, 'sql'), conditions: readConditions(query) } as const;
  query.rejectUnknown();
  return shape;
}

export function readOptionalTemplate(fields: Fields, key: string): Template | undefined {
  return fields.node(key) && readTemplate(fields, key);
}

export function readNamedTemplates(fields: Fields, key: string): NamedTemplates {
  const named = fields.fields(key);
  if (!named) return new Map();
  for (const [name, { location }] of named.entries) {
    if (!/^[A-Za-z_]\w*$/.test(name)) {
      fields.problems.add(`"${name}" cannot be used as a name.`, location, 'Use letters, digits and underscores.');
    }
  }
  return new Map([...named.entries.keys()].map((name) => [name, readTemplate(named, name)]));
}

/** After a problem it returns an empty template, so that reading can continue. The caller then drops the type. */
function readTemplate(fields: Fields, key: string): Template {
  const location = fields.node(key)?.location ?? fields.location;
  try {
    return parseTemplate(fields.requiredText(key) ?? '', location);
  } catch (error) {
    fields.problems.absorb(error, location);
    return parseTemplate('', location);
  }
}

function readRequiredTemplates(fields: Fields, key: string): NamedTemplates {
  const templates = readNamedTemplates(fields, key);
  if (templates.size === 0) fields.problems.add(`"${key}" is missing from ${fields.what}.`, fields.location);
  return templates;
}

/**
 * Reads `fails` and `blind_spot`, which is one mapping or a list. With `weighted`, a single one may have a `weight`.
 */
function readConditions(shape: Fields, { weighted } = { weighted: false }): Conditions {
  const isList = shape.node('blind_spot')?.kind === 'list';
  const given = isList
    ? shape.list('blind_spot').map((node) => new Fields(node, 'a blind spot', shape.problems))
    : [shape.fields('blind_spot')];
  const [blindSpot, ...otherBlindSpots] = given.flatMap((blind): BlindSpot[] => {
    if (!blind) return [];
    const spot = {
      when: readTemplate(blind, 'when'),
      reason: blind.requiredText('reason') ?? '',
      weight: weighted && !isList ? readOptionalTemplate(blind, 'weight') : undefined,
    };
    blind.rejectUnknown();
    return [spot];
  });
  return { fails: readTemplate(shape, 'fails'), blindSpot, otherBlindSpots };
}

/** Reads `bounds`. Its `of` must name an item of `shows`, or a measure if the shape has no `shows`. */
function readBounds(shape: Fields): AggregateShape['bounds'] {
  const fields = shape.fields('bounds');
  if (!fields) return undefined;
  const shown = [...entriesOf(shape.node('shows', 'measures')).keys()];
  const read = {
    of: fields.choice('of', shown) ?? '',
    low: readOptionalTemplate(fields, 'low'),
    high: readOptionalTemplate(fields, 'high'),
  };
  fields.requiredText('of');
  fields.rejectUnknown();
  return read;
}

function readOtherRelation(shape: Fields, relations: readonly string[]): string {
  const name = shape.requiredText('with');
  if (name !== undefined && !relations.includes(name)) {
    shape.problems.add('"with" must name an argument of type relation.', shape.locationOf('with'));
  }
  return name ?? '';
}
