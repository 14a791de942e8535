import type { AggregateParts, CompiledCheck, MetricCheck } from '../../compile/compiled.js';
import { badRows } from '../../compile/failing-rows.js';
import { Measures, overMeasures } from '../../compile/measures.js';
import { badCondition, positions, type Select, select, subquery } from '../../compile/sql.js';
import { weightSql } from '../../plan/listing.js';
import { countOf } from '../../plan/step.js';
import type { Readings } from '../../results/run-report.js';
import { parseIsoDate } from '../../support/iso-date.js';
import type { Cell } from '../../warehouse/rows.js';
import { hidesValues, isHidden } from '../hidden-columns.js';

/** How to measure each group at fault, or the whole table. The query selects the group, and then what `read` takes. */
export interface ReadingPlan {
  readonly query: Select;
  read(cells: readonly Cell[]): Measured;
}

export interface Measured {
  readonly readings: Readings;
  /** Values that have no order or may not be stored. They count as no worse only while they stay the same. */
  readonly exact?: readonly Cell[];
  /** Whether the exact values are ones that reports must not show. */
  readonly isPrivate?: boolean;
}

export interface ReadingContext {
  readonly now: Date;
  /** False under `--samples 0`. */
  readonly showsValues: boolean;
}

/** Sums of floats differ in their last digits from run to run. */
const STEADY_DIGITS = 12;

/** Undefined where the count says all that there is to say. */
export function planReadings(check: CompiledCheck, context: ReadingContext): ReadingPlan | undefined {
  const { shareable: parts, metric: gauge, failureQuery: finding } = check;
  if (gauge) return gauge.kind === 'age' ? planFreshness(check, gauge) : undefined;
  if (parts?.kind === 'aggregate') return planAggregate(check, parts, context);
  return finding.groups.length > 0 || isComparison(check) ? planCounts(check) : undefined;
}

/** Of the checks without parts, only a comparison of two relations has candidates that stand for several rows. */
export function isComparison({ shareable: parts, metric: gauge, failureQuery: finding }: CompiledCheck): boolean {
  return !parts && !gauge && finding.rows !== undefined;
}

function planCounts(check: CompiledCheck): ReadingPlan {
  const { failureQuery: finding, config } = check;
  const excess = (a: string, b: string): string => `case when ${a} > ${b} then ${a} - ${b} else 0 end`;
  const counts: Record<string, string> = isComparison(check)
    ? { extra_rows: excess('row_count', 'compare_row_count'), missing_rows: excess('compare_row_count', 'row_count') }
    : { failures: weightSql(finding), rows: finding.rows ?? '1' };
  const sums = Object.entries(counts).map(([name, sql]) => `sum(${sql}) as dq_sum_${name}`);
  return {
    query: {
      ...badRows(check, config.strict),
      columns: [...finding.groups.map(({ sql }) => sql), ...sums],
      groupBy: positions(finding.groups.length),
    },
    read: (cells) => ({
      readings: Object.fromEntries(Object.keys(counts).map((name, at) => [name, countOf(cells[at])])),
    }),
  };
}

function planFreshness(check: CompiledCheck, gauge: MetricCheck): ReadingPlan {
  const { failureQuery: finding, config } = check;
  const names = ['max_loaded_at', config.strict ? 'past_age_seconds' : 'age_seconds'];
  const shown = typeof finding.shows === 'string' ? [] : finding.shows;
  const columns = names.map((name, at) => `${shown.find((each) => each.name === name)?.sql ?? 'null'} as dq_${at}`);
  const errorAfter = Number(gauge.setting('error_after_seconds') ?? Number.POSITIVE_INFINITY);
  return {
    query: { ...badRows(check, config.strict), columns: [...finding.groups.map(({ sql }) => sql), ...columns] },
    read([newest = null, ageCell = null]) {
      const age = toNumber(ageCell);
      const time = isHidden(check, 'max_loaded_at') ? null : toNumber(newest);
      const pastBound = Number(age === null || age > errorAfter);
      return { readings: { age, past_error_bound: pastBound, ...(time === null ? {} : { newest: time }) } };
    },
  };
}

function planAggregate(check: CompiledCheck, parts: AggregateParts, context: ReadingContext): ReadingPlan | undefined {
  const { source, dialect, config } = check;
  if (!source) return undefined;
  const measures = new Measures();
  const resolve = (sql: string): string => overMeasures(sql, parts.measures, measures.use, dialect);
  const { selected, read } = chooseMeasures(check, parts, context);
  const groups = parts.groups.map((_, at) => `dq_group_${at + 1}`);
  const columns = [...groups, ...selected.map((sql, at) => `${resolve(sql)} as dq_${at}`)];
  const where = resolve(badCondition(parts, config.strict));
  const scan = select({
    ...source,
    columns: [...parts.groups.map((sql, at) => `${sql} as ${groups[at]}`), ...measures.columns()],
    groupBy: positions(groups.length),
  });
  return { query: { from: subquery(scan, 'dq_measures'), where, columns }, read };
}

/** What tells how bad an aggregate's failure is, as SQL over its measures. */
function chooseMeasures(
  check: CompiledCheck,
  parts: AggregateParts,
  { now, showsValues }: ReadingContext,
): { readonly selected: readonly string[]; readonly read: ReadingPlan['read'] } {
  const { bounds, shows, measures } = parts;
  const isPrivate = (name: string): boolean => !showsValues || isHidden(check, name);
  const aggregatesIn = (sql: string): string[] => {
    const used: string[] = [];
    overMeasures(sql, measures, (aggregate) => String(used.push(aggregate)), check.dialect);
    return used;
  };

  if (check.check.type === 'recency' && measures.has('newest_past')) {
    const hides = isPrivate('most_recent');
    return { selected: ['newest', 'newest_past'], read: (cells) => readAge(cells, now, hides) };
  }
  if (check.check.type === 'lag' && measures.has('late_rows')) {
    const hides = isHidden(check, 'longest_seconds');
    return { selected: ['timed_rows', 'late_rows', 'longest_seconds'], read: (cells) => readLag(cells, hides) };
  }
  const bounded = shows.find(({ name }) => name === bounds?.of);
  if (bounds && bounded) {
    // A count gives away no value of a hidden column.
    const isCount = aggregatesIn(bounded.sql).every((aggregate) => /^count\(/i.test(aggregate));
    const hides = !isCount && isPrivate(bounded.name);
    const selected = [bounded.sql, bounds.low ?? 'null', bounds.high ?? 'null'];
    return { selected, read: (cells) => readDistance(cells, hides) };
  }
  // Nothing says which way is worse, so the measures that decide the verdict have to stay as they are.
  const deciding = aggregatesIn(parts.fails);
  const selected = [...measures].filter(([, aggregate]) => deciding.includes(aggregate)).map(([name]) => name);
  const isCount = deciding.every((aggregate) => /^count\(/i.test(aggregate));
  const hides = !isCount && (!showsValues || hidesValues(check));
  return {
    selected: [...selected, '1'],
    read: (cells) => ({ readings: {}, exact: cells.map(steadyCell), isPrivate: hides }),
  };
}

function readDistance(cells: readonly Cell[], hides: boolean): Measured {
  if (cells[0] === null) return { readings: { below: null, above: null } };
  const [value = null, low = null, high = null] = cells.map(toNumber);
  const below = value === null || low === null ? 0 : Math.max(0, steady(low - value));
  const above = value === null || high === null ? 0 : Math.max(0, steady(value - high));
  // Text, NaN and numbers too long for a float have no distance that could be trusted.
  const isOrdered = below + above > 0 && Math.abs(value ?? 0) <= Number.MAX_SAFE_INTEGER;
  if (hides || !isOrdered) return { readings: {}, exact: cells.map(steadyCell), isPrivate: hides };
  return { readings: { below, above } };
}

function readAge(cells: readonly Cell[], now: Date, hides: boolean): Measured {
  const [newest = null, newestPast = null] = cells.map(toNumber);
  const age = newestPast === null ? null : Math.max(1, Math.round(now.getTime() / 1000 - newestPast));
  // Rounded up to a power of two, an age shows its drift and not the hidden time.
  if (hides) return { readings: { age: age && 2 ** Math.ceil(Math.log2(age)) }, exact: cells, isPrivate: true };
  return { readings: { age, newest }, exact: newest === null ? cells : undefined };
}

function readLag([timedCell, lateCell, longest = null]: readonly Cell[], hides: boolean): Measured {
  const [timed, late] = [countOf(timedCell), countOf(lateCell)];
  if (timed === 0) return { readings: { late_rows: null } };
  const readings = { late_rows: late, share: late / timed };
  if (hides) return { readings, exact: [longest], isPrivate: true };
  return { readings: { ...readings, longest_lag: toNumber(longest) } };
}

/** A finite number, or a time as seconds since 1970. A time without a zone is taken as UTC. */
function toNumber(cell: Cell): number | null {
  if (cell === null || cell.trim() === '') return null;
  const instant = parseIsoDate(cell);
  const number = instant ? instant.getTime() / 1000 : Number(cell);
  return Number.isFinite(number) ? steady(number) : null;
}

function steadyCell(cell: Cell): Cell {
  return cell !== null && /^-?\d+\.\d+$/.test(cell) ? String(steady(Number(cell))) : cell;
}

function steady(value: number): number {
  return Number.isInteger(value) ? value : Number(value.toPrecision(STEADY_DIGITS));
}
