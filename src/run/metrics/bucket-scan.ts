/**
 * The query of anomaly checks with a time column, which has a row for each bucket and group. Checks that read the same
 * rows in the same buckets and groups share one.
 */
import type { AnomalySpec, BucketWindow, CompiledCheck } from '../../compile/index.js';
import { positions, select } from '../../compile/index.js';
import { DqError, formatCount, groupBy, unique } from '../../support/index.js';
import { type Cell, type ResultColumn, type Rows, type RunQuery, WarehouseError } from '../../warehouse/index.js';
import { DAY_MS } from './forecast/series.js';

const MAX_ROWS = 500_000;
const HOUR_MS = 3_600_000;

export interface BucketScan {
  readonly sql: string;
  readonly checks: readonly CompiledCheck[];
  /** The aggregates that it selects, after the bucket and the groups. */
  readonly aggregates: readonly string[];
}

export interface BucketRow {
  /** The start of the bucket, in hours since 1970 on the warehouse's clock. */
  readonly hour: number;
  readonly keys: readonly Cell[];
  readonly rows: number;
  /** The time of its newest row, in days since 1970. Only for a measure that needs it. */
  readonly newest?: number;
  /** One for each of the check's measures. */
  readonly values: readonly Cell[];
}

export interface ScannedBuckets {
  readonly rows: readonly BucketRow[];
  readonly groupColumns: readonly ResultColumn[];
  /** The end of the last finished bucket, in hours. Unknown if the window has no rows. */
  readonly endHour?: number;
  readonly clocksChanged: boolean;
}

/** The scan of each check that has buckets. Without `share`, each has its own. */
export function planBucketScans(checks: readonly CompiledCheck[], share: boolean): Map<CompiledCheck, BucketScan> {
  const bucketed = checks.flatMap((check) => {
    const spec = check.metric?.anomaly;
    return spec?.window ? [{ check, spec, window: spec.window }] : [];
  });
  const scans = groupBy(bucketed, ({ check, spec: { rows, groups }, window }) =>
    share ? JSON.stringify([rows.from, rows.where, groups, window.start]) : check,
  );
  return new Map(
    [...scans.values()].flatMap((members) => {
      const aggregates = unique(members.flatMap(({ check, spec, window }) => listAggregates(check, spec, window)));
      const checks = members.map(({ check }) => check);
      return members.map(({ check, spec: { rows, groups }, window }): [CompiledCheck, BucketScan] => {
        const clock = [window.end, window.bucket === 'hour' ? window.lastTwoHours : '7200'];
        const sql = select({
          from: rows.from,
          where: rows.where,
          columns: [window.start, ...groups, ...aggregates, ...clock].map((sql, index) => `${sql} as dq_${index + 1}`),
          groupBy: positions(1 + groups.length),
          limit: MAX_ROWS + 1,
        });
        return [check, { sql, checks, aggregates }];
      });
    }),
  );
}

function listAggregates(check: CompiledCheck, { measures }: AnomalySpec, window: BucketWindow): string[] {
  const newest = measures.some(({ whenEmpty }) => whenEmpty === 'age') ? [newestSql(check, window)] : [];
  return ['count(*)', ...newest, ...measures.map(({ sql }) => sql)];
}

function newestSql({ dialect }: CompiledCheck, window: BucketWindow): string {
  return dialect.toText(`max(${window.time})`);
}

/** If a shared scan fails, the check runs alone, so that another's broken measure does not fail it. */
export async function fetchBuckets(
  check: CompiledCheck,
  spec: AnomalySpec,
  window: BucketWindow,
  shared: BucketScan,
  query: RunQuery,
): Promise<ScannedBuckets> {
  let result: Rows;
  try {
    result = await query(shared.sql);
  } catch (error) {
    const own = planBucketScans([check], false).get(check);
    const mayBeAnothers = error instanceof WarehouseError && ['sql', 'missing', 'denied', 'cost'].includes(error.kind);
    if (!own || own.sql === shared.sql || !mayBeAnothers) throw error;
    return fetchBuckets(check, spec, window, own, query);
  }
  if (result.rows.length > MAX_ROWS) {
    throw new DqError(`This check takes at most ${formatCount(MAX_ROWS)} buckets over all its groups.`, {
      code: 'cannot_judge',
      hint: 'Use fewer groups, a longer bucket or fewer training_days.',
    });
  }
  const first = 1 + spec.groups.length;
  const indexOf = (sql: string): number => first + shared.aggregates.indexOf(sql);
  const indexes = spec.measures.map(({ sql }) => indexOf(sql));
  const newestAt = indexOf(newestSql(check, window));
  const [end, lastTwoHours] = result.rows[0]?.slice(-2) ?? [];
  return {
    groupColumns: result.columns.slice(1, first),
    endHour: end === undefined ? undefined : parseClock(end) / HOUR_MS,
    clocksChanged: lastTwoHours !== undefined && Math.round(Number(lastTwoHours)) !== 7200,
    rows: result.rows.map((row) => ({
      hour: parseClock(row[0]) / HOUR_MS,
      keys: row.slice(1, first),
      rows: Number(row[first]),
      newest: newestAt < first ? undefined : parseClock(row[newestAt]) / DAY_MS,
      values: indexes.map((index) => row[index] ?? null),
    })),
  };
}

/** Reads a wall-clock time as if it were UTC, so that every day has 24 hours. */
function parseClock(cell: Cell | undefined): number {
  const [, date, time = '00:00:00'] = /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d:\d\d))?/.exec(cell ?? '') ?? [];
  if (date) return Date.parse(`${date}T${time}Z`);
  throw new DqError('Expected the start of a bucket, but the warehouse sent something else.', { code: 'cannot_judge' });
}
