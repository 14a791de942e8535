/** The freshness of sources as the `sources.json` that `dbt source freshness` writes. */

import type { CheckResult, RunReport } from '../../results/index.js';
import { groupBy } from '../../support/index.js';
import type { JsonValue } from '../../yaml/index.js';
import { summarizeResult } from '../details.js';
import { runErrorId } from '../run-error-id.js';
import { jsonText } from './json.js';
import { artifactMetadata, secondsAfterStart } from './run-results.js';

const SCHEMA = 'https://schemas.getdbt.com/dbt/sources/v3.json';
/** What dbt writes for a table with no rows. */
const NEVER = '0001-01-01T00:00:00Z';
const WORST_FIRST = ['error', 'skipped', 'fail', 'warn', 'pass'];

/** A source's table, as dbt's artifacts know it. */
export interface SourceOfCheck {
  readonly id: string;
  /** Its `warn_after`, `error_after` and `filter`. */
  readonly criteria: JsonValue;
}

/** `sources` is keyed by the id of each source's freshness check. A source on several warehouses has its worst result. */
export function sourcesReport(report: RunReport, sources: ReadonlyMap<string, SourceOfCheck>): string {
  const worstFirst = report.results.toSorted((a, b) => WORST_FIRST.indexOf(a.status) - WORST_FIRST.indexOf(b.status));
  const results = [...groupBy(worstFirst, ({ id }) => id)].flatMap(([id, [result]]) => {
    const source = sources.get(id);
    return source && result ? [sourceResult(report, result, source)] : [];
  });
  const errors = report.errors.map(({ message }, index) => runtimeError(runErrorId(report, index), message));
  return jsonText({
    metadata: artifactMetadata(report, SCHEMA),
    results: [...results, ...errors],
    elapsed_time: report.seconds,
  });
}

function sourceResult(report: RunReport, result: CheckResult, { id, criteria }: SourceOfCheck): object {
  const { status, age_seconds: age, seconds } = result;
  if (status === 'error' || status === 'skipped') return runtimeError(id, summarizeResult(result));
  const now = report.as_of ?? report.started_at;
  if (result.max_loaded_at === undefined && status === 'pass') return runtimeError(id, summarizeResult(result));
  const loadedAt = result.max_loaded_at ?? NEVER;
  return {
    unique_id: id,
    status: status === 'fail' ? 'error' : status,
    max_loaded_at: loadedAt,
    snapshotted_at: now,
    max_loaded_at_time_ago_in_s: age ?? (Date.parse(now) - Date.parse(loadedAt)) / 1000,
    criteria,
    adapter_response: {},
    timing: [{ name: 'execute', started_at: report.started_at, completed_at: secondsAfterStart(report, seconds) }],
    thread_id: result.warehouse,
    execution_time: seconds,
  };
}

function runtimeError(id: string, error: string): object {
  return { unique_id: id, status: 'runtime error', error };
}
