/**
 * The column metrics of Elementary's anomaly tests, as SQL for any engine. Its percentages are shares from 0 to 1 here.
 */
import { type Dialect, isNumeric, type ValueKind } from '../../warehouse/index.js';
import { countWhereSql } from '../sql.js';
import type { AnomalyMeasure } from './spec.js';

type Metrics = Record<string, Omit<AnomalyMeasure, 'name'>>;

/** The metrics that are measured only if a test lists them. */
export const OPTIONAL_METRICS = ['not_null_percent', 'not_missing_percent', 'not_zero_percent', 'sum'];

/** The metrics that apply to a column of this kind, by name. */
export function listColumnMetrics(column: string, kind: ValueKind, dialect: Dialect): Metrics {
  const shareOf = (count: string): Metrics[string] => ({
    sql: `${dialect.toFloat(count)} / nullif(count(*), 0)`,
    kind: 'share',
  });
  const faults = (name: string, condition: string): Metrics => ({
    [`${name}_count`]: { sql: countWhereSql(condition), kind: 'count', countsFaults: true },
    [`${name}_percent`]: { ...shareOf(countWhereSql(condition)), countsFaults: true },
    [`not_${name}_percent`]: shareOf(`count(*) - ${countWhereSql(condition)}`),
  });
  const level = (sql: string): Metrics[string] => ({ sql, kind: 'level' });
  const nulls = faults('null', `${column} is null`);
  if (kind === 'boolean') {
    return {
      ...nulls,
      count_true: { sql: countWhereSql(column), kind: 'count' },
      count_false: { sql: countWhereSql(`not ${column}`), kind: 'count' },
    };
  }
  if (kind === 'text') {
    const text = dialect.toText(column);
    const length = dialect.functions.length(text);
    return {
      ...nulls,
      min_length: level(`min(${length})`),
      max_length: level(`max(${length})`),
      average_length: level(`avg(${dialect.toFloat(length)})`),
      ...faults('missing', `${column} is null or ${dialect.isBlank(text)} or lower(${text}) = 'null'`),
    };
  }
  if (!isNumeric(kind)) return nulls;
  const number = dialect.toFloat(column);
  // The population variance is used because, unlike the sample variance, it is defined for a single row.
  const variance = `var_pop(${number})`;
  return {
    ...nulls,
    min: level(`min(${number})`),
    max: level(`max(${number})`),
    ...faults('zero', `${column} is null or ${number} = 0`),
    average: level(`avg(${number})`),
    standard_deviation: level(`sqrt(${variance})`),
    variance: level(variance),
    sum: { sql: `sum(${number})`, kind: 'total' },
  };
}
