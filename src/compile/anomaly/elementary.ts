/**
 * Compiles Elementary's anomaly tests to the same `AnomalySpec` as dq's own. They read the table, and write nothing.
 */
import { DqError, suggestOrList } from '../../support/index.js';
import { toText } from '../../template/index.js';
import { withNullResults } from '../../warehouse/index.js';
import { aliasColumns, columnName, qualifiedName } from '../columns.js';
import type { Renderer } from '../renderer.js';
import type { KnownColumn } from '../source.js';
import { allOf, select, subquery } from '../sql.js';
import { toValueList } from '../sql-helpers.js';
import { invalidArgument } from './compile-anomaly.js';
import { listColumnMetrics, OPTIONAL_METRICS } from './elementary-measures.js';
import { readElementarySettings } from './elementary-settings.js';
import type { AnomalyMeasure, AnomalySpec } from './spec.js';
import { compileWindowOfBuckets } from './window.js';

export async function compileElementaryAnomaly(renderer: Renderer): Promise<AnomalySpec> {
  const { source, groups, dialect, type } = renderer;
  const settings = await readElementarySettings(renderer);
  const hasUpdateColumn = renderer.setting('update_timestamp_column') !== undefined;
  const timeArgument = hasUpdateColumn ? 'update_timestamp_column' : 'timestamp_column';
  const bucketed =
    renderer.setting(timeArgument) === undefined
      ? undefined
      : await compileWindowOfBuckets({ ...settings.window, timeArgument }, renderer);
  const filter = await renderer.evaluate('where_expression');
  const where = allOf([source.where, filter === null ? undefined : toText(filter), bucketed?.filter]);
  const spec = { rows: { from: source.from, where }, groups, rules: settings.rules, window: bucketed?.window };
  const risesOnly = { ...spec.rules, direction: 'up' } as const;

  if (type.name === 'freshness_anomalies') {
    if (!bucketed) throw invalidArgument(renderer, 'freshness_anomalies needs "timestamp_column".');
    const { time, start } = bucketed.window;
    const updates = aliasColumns(groups, 'dq_group', dialect);
    const keys = updates.outputs.map(({ sql }) => sql);
    const previous = `lag(${time}) over (${groups.length > 0 ? `partition by ${groups.join(', ')} ` : ''}order by ${time})`;
    const columns = [
      `${time} as dq_time`,
      `${start} as dq_start`,
      `${withNullResults(previous, dialect)} as dq_previous`,
    ];
    const longestGap = `coalesce(max(${dialect.secondsBetween('dq_previous', 'dq_time')}), 0)`;
    return {
      rows: { from: subquery(select({ ...spec.rows, columns: [...updates.columns, ...columns] }), 'dq_updates') },
      groups: keys,
      measures: [{ sql: longestGap, kind: 'level', whenEmpty: 'age' }],
      rules: risesOnly,
      window: bucketed.over('dq_time', 'dq_start'),
    };
  }
  if (type.name === 'event_freshness_anomalies') {
    const event = dialect.toTimestamp(toText(await renderer.evaluate('times.read(event_timestamp_column)')));
    const sql = bucketed
      ? `max(${dialect.secondsBetween(event, bucketed.window.time)})`
      : dialect.secondsBetween(`max(${event})`, toText(await renderer.evaluate('sql.now')));
    const measure = { sql: withNullResults(sql, dialect), kind: 'level', whenEmpty: 'length' } as const;
    return { ...spec, rules: risesOnly, measures: [measure] };
  }
  const isOfColumns = type.arguments.has('column_anomalies') && !renderer.isOffline;
  return { ...spec, measures: isOfColumns ? await listMeasures(renderer) : [{ sql: 'count(*)', kind: 'count' }] };
}

async function listMeasures(renderer: Renderer): Promise<AnomalyMeasure[]> {
  const { dialect, source } = renderer;
  const listed = toValueList(await renderer.evaluate('column_anomalies')).map(toText);
  const known = (['text', 'float', 'boolean'] as const).flatMap((kind) =>
    Object.keys(listColumnMetrics('', kind, dialect)),
  );
  const unknown = listed.find((name) => !known.includes(name));
  if (unknown) throw invalidArgument(renderer, `"${unknown}" is not a column metric.`, suggestOrList(unknown, known));
  const isWanted = (name: string): boolean =>
    listed.length > 0 ? listed.includes(name) : !OPTIONAL_METRICS.includes(name);
  const measures = (await selectColumns(renderer)).flatMap((column) =>
    Object.entries(listColumnMetrics(qualifiedName(column.name, source, dialect), column.kind, dialect))
      .filter(([name]) => isWanted(name))
      .map(([name, measure]) => ({
        ...measure,
        name: `${name} of ${column.name}`,
        sql: withNullResults(measure.sql, dialect),
      })),
  );
  if (measures.length > 0) return measures;
  throw invalidArgument(renderer, 'No metric applies to these columns.', 'List metrics that suit their types.');
}

async function selectColumns(renderer: Renderer): Promise<readonly KnownColumn[]> {
  const columns = await renderer.columns();
  const written = renderer.setting('column_name');
  if (written === undefined) {
    const patterns = ['exclude_prefix', 'exclude_regexp'].flatMap((name) => readPattern(renderer, name) ?? []);
    return columns.filter(({ name }) => !patterns.some((pattern) => pattern.test(name)));
  }
  const wanted = columnName(toText(await renderer.evaluate('column_name')), renderer.dialect) ?? written;
  const column =
    columns.find(({ name }) => name === wanted) ??
    columns.find(({ name }) => name.toLowerCase() === wanted.toLowerCase());
  if (column) return [column];
  throw new DqError(`${renderer.source.table.label} has no column "${written}".`, {
    code: 'invalid_argument',
    location: renderer.location,
    hint: suggestOrList(
      written,
      columns.map(({ name }) => name),
    ),
  });
}

/**
 * An argument as a pattern for column names. As in Elementary, it matches at the start of a name, in any letter case.
 */
function readPattern(renderer: Renderer, name: string): RegExp | undefined {
  const pattern = renderer.setting(name);
  try {
    return pattern ? new RegExp(`^(?:${pattern})`, 'i') : undefined;
  } catch {
    throw invalidArgument(renderer, `"${name}" is not a regular expression that dq can read.`);
  }
}
