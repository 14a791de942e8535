/**
 * Compiles the `aggregate` shape: checks that judge measures such as a count or a maximum, for the whole table or for
 * each group.
 */

import type { AggregateShape } from '../../check-types/index.js';
import { ELEMENTARY } from '../../check-types/index.js';
import { DqError } from '../../support/index.js';
import type { Dialect } from '../../warehouse/index.js';
import { withNullResults } from '../../warehouse/index.js';
import { compileAnomaly } from '../anomaly/compile-anomaly.js';
import { aliasColumns, distinctOutputs } from '../columns.js';
import type { AggregateParts, CompiledShape, FailureQuery, MetricCheck, OutputColumn, Source } from '../compiled.js';
import { findRollups, MeasureSet, substituteMeasures } from '../measures.js';
import { withRanks } from '../ranks.js';
import type { Renderer } from '../renderer.js';
import { allOf, countWhereSql, failureCondition, positions, select, subquery } from '../sql.js';

export async function compileAggregate(shape: AggregateShape, renderer: Renderer): Promise<CompiledShape> {
  const { groups, dialect } = renderer;
  const { source, measures: written } = await withRanks(await renderer.named(shape.measures), renderer);
  const measures = new Map([...written].map(([name, sql]) => [name.toLowerCase(), withNullResults(sql, dialect)]));
  const shown =
    shape.shows.size > 0
      ? await renderer.named(shape.shows)
      : [...measures.keys()].map((name) => [name, name] as const);
  const parts: AggregateParts = {
    kind: 'aggregate',
    ...(await renderer.conditions(shape)),
    measures,
    rollups: groups.length === 0 ? findRollups(measures.values(), dialect) : undefined,
    groups,
    shows: [...shown].map(([name, sql]) => ({
      name,
      sql,
      origin: substituteMeasures(sql, measures, (aggregate) => `(${aggregate})`, dialect),
    })),
    prefilter: await renderer.optionalSql(shape.screen),
    passesOnPart: shape.passesOnPart,
    bounds: shape.bounds && {
      of: shape.shows.size > 0 ? shape.bounds.of : shape.bounds.of.toLowerCase(),
      low: await renderer.optionalSql(shape.bounds.low),
      high: await renderer.optionalSql(shape.bounds.high),
    },
  };
  const failureQuery = buildFailureQuery(parts, source, dialect);
  if (!shape.judgedBy) return { source, failureQuery, shareable: parts };
  const sql = (names: readonly string[]): string => metricSql(parts, names, source);
  const past = shape.judgedBy === 'history' ? await compilePast(parts, renderer) : {};
  return { failureQuery, metric: { kind: shape.judgedBy, setting: (name) => renderer.setting(name), sql, ...past } };
}

/** What a check compares with its past. */
async function compilePast(
  parts: AggregateParts,
  renderer: Renderer,
): Promise<Pick<MetricCheck, 'anomaly' | 'columns'>> {
  const { package: owner, name } = renderer.type;
  if (owner !== ELEMENTARY) return { anomaly: await compileAnomaly(shownSql(parts, 'value'), renderer) };
  if (name === 'schema_changes') return { columns: () => renderer.columns() };
  const { compileElementaryAnomaly } = await import('../anomaly/elementary.js');
  return { anomaly: await compileElementaryAnomaly(renderer) };
}

/** Selects the group columns and the named `shows` items, one row per group. */
function metricSql(parts: AggregateParts, names: readonly string[], source: Source): string {
  const shown = names.map((name) => shownSql(parts, name));
  return select({ ...source, columns: [...parts.groups, ...shown], groupBy: positions(parts.groups.length) });
}

function shownSql(parts: AggregateParts, name: string): string {
  const output = parts.shows.find((candidate) => candidate.name === name);
  if (output) return output.origin;
  throw new DqError(`This check type needs "${name}" under "shows" for its "judged_by".`, {
    code: 'invalid_check_type',
  });
}

/** A query whose candidates are the groups, or the whole table as one, each with its measures. */
function buildFailureQuery(parts: AggregateParts, source: Source, dialect: Dialect): FailureQuery {
  const measures = new MeasureSet();
  const resolve = (sql: string): string => substituteMeasures(sql, parts.measures, measures.use, dialect);
  const grouped = aliasColumns(parts.groups, 'dq_group', dialect);
  const isGrouped = parts.groups.length > 0;
  const shows = parts.shows.map((output): OutputColumn => ({ ...output, sql: resolve(output.sql) }));
  const conditions = {
    fails: resolve(parts.fails),
    blindSpot: parts.blindSpot && { ...parts.blindSpot, when: resolve(parts.blindSpot.when) },
    rows: measures.use('count(*)'),
  };
  const scan = select({
    ...source,
    columns: [...grouped.columns, ...measures.columns()],
    groupBy: positions(parts.groups.length),
  });
  // A table that is billed by bytes may refuse any query that lacks the check's filter.
  const partitionFilter = dialect.billsByBytes ? source.where : undefined;
  // An empty table has no groups to judge, so the condition is tried on the measures of no rows, ungrouped.
  const emptyTableMeasures = subquery(
    select({ columns: measures.columns(), from: source.from, where: allOf([partitionFilter, '1 = 0']) }),
    'dq_empty',
  );
  return {
    ...conditions,
    from: subquery(scan, 'dq_measures'),
    unit: isGrouped ? 'group' : 'table',
    shows: distinctOutputs([...grouped.outputs, ...shows]),
    groups: grouped.outputs,
    failsWhenEmpty: isGrouped
      ? `(${select({ columns: [countWhereSql(failureCondition(conditions, true))], from: emptyTableMeasures })}) > 0`
      : undefined,
  };
}
