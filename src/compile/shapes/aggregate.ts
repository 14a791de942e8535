import type { AggregateShape } from '../../check-types/shapes.js';
import { DqError } from '../../support/errors.js';
import type { Dialect } from '../../warehouse/dialect.js';
import { carry, distinctOutputs } from '../columns.js';
import type { AggregateParts, CompiledShape, FailureQuery, Output, Source } from '../compiled.js';
import { Measures, overMeasures } from '../measures.js';
import type { Renderer } from '../renderer.js';
import { badCondition, countWhere, positions, select, subquery } from '../sql.js';

export async function compileAggregate(shape: AggregateShape, renderer: Renderer): Promise<CompiledShape> {
  const { source, groups, dialect } = renderer;
  const measures = new Map([...(await renderer.named(shape.measures))].map(([name, sql]) => [name.toLowerCase(), sql]));
  const shown =
    shape.shows.size > 0
      ? await renderer.named(shape.shows)
      : [...measures.keys()].map((name) => [name, name] as const);
  const parts: AggregateParts = {
    kind: 'aggregate',
    ...(await renderer.conditions(shape)),
    measures,
    groups,
    shows: [...shown].map(([name, sql]) => ({
      name,
      sql,
      origin: overMeasures(sql, measures, (aggregate) => `(${aggregate})`, dialect),
    })),
    screen: await renderer.optionalSql(shape.screen),
    passesOnPart: shape.passesOnPart,
    bounds: shape.bounds && {
      of: shape.shows.size > 0 ? shape.bounds.of : shape.bounds.of.toLowerCase(),
      low: await renderer.optionalSql(shape.bounds.low),
      high: await renderer.optionalSql(shape.bounds.high),
    },
  };
  const finding = findingOf(parts, source, dialect);
  if (!shape.judgedBy) return { failureQuery: finding, shareable: parts };
  const sql = (names: readonly string[]): string => gaugeSql(parts, names, source);
  return { failureQuery: finding, metric: { kind: shape.judgedBy, setting: (name) => renderer.setting(name), sql } };
}

function gaugeSql(parts: AggregateParts, names: readonly string[], source: Source): string {
  const shown = names.map((name) => {
    const output = parts.shows.find((candidate) => candidate.name === name);
    if (!output) throw new DqError(`This check type has to show "${name}" to be judged so.`);
    return output.origin;
  });
  return select({ ...source, columns: [...parts.groups, ...shown], groupBy: positions(parts.groups.length) });
}

function findingOf(parts: AggregateParts, source: Source, dialect: Dialect): FailureQuery {
  const measures = new Measures();
  const resolve = (sql: string): string => overMeasures(sql, parts.measures, measures.use, dialect);
  const grouped = carry(parts.groups, 'dq_group', dialect);
  const isGrouped = parts.groups.length > 0;
  const shows = parts.shows.map((output): Output => ({ ...output, sql: resolve(output.sql) }));
  const judged = {
    fails: resolve(parts.fails),
    blindSpot: parts.blindSpot && { ...parts.blindSpot, when: resolve(parts.blindSpot.when) },
    rows: measures.use('count(*)'),
  };
  const scan = select({
    ...source,
    columns: [...grouped.columns, ...measures.columns()],
    groupBy: positions(parts.groups.length),
  });
  const ofNoRows = subquery(select({ columns: measures.columns(), from: source.from, where: '1 = 0' }), 'dq_empty');
  return {
    ...judged,
    from: subquery(scan, 'dq_measures'),
    unit: isGrouped ? 'group' : 'table',
    shows: distinctOutputs([...grouped.outputs, ...shows]),
    groups: grouped.outputs,
    failsWhenEmpty: isGrouped
      ? `(${select({ columns: [countWhere(badCondition(judged, true))], from: ofNoRows })}) > 0`
      : undefined,
  };
}
