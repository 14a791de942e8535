/**
 * The `--run-results` report: a `run_results.json` as `dbt test` would write it, for tools that read dbt's artifacts.
 */

import { randomUUID } from 'node:crypto';
import type { RunReport } from '../../results/index.js';
import { groupBy } from '../../support/index.js';
import { summarizeResult } from '../details.js';
import { isNoteworthy } from '../overview.js';
import { jsonText } from './json.js';

const SCHEMA = 'https://schemas.getdbt.com/dbt/run-results/v6.json';

export function runResultsReport(report: RunReport): string {
  const started = Date.parse(report.started_at);
  const after = (seconds: number): string => new Date(started + seconds * 1000).toISOString();
  const byId = groupBy(report.results, (result) => result.id);
  const checks = report.results.map((result) => ({
    // Readers keep one result per id, so a pass on one warehouse could otherwise hide a failure on another.
    unique_id: byId.get(result.id)?.length === 1 ? result.id : `${result.id}.${result.warehouse}`,
    status: result.status,
    failures: result.failures === null ? null : Math.ceil(result.failures),
    message: result.status === 'pass' && !isNoteworthy(result) ? null : summarizeResult(result),
    // Checks share queries, so each has a duration but no start time of its own.
    timing: [{ name: 'execute', started_at: after(0), completed_at: after(result.seconds) }],
    execution_time: result.seconds,
    thread_id: result.warehouse,
    adapter_response: {},
    compiled: result.sql !== undefined,
    compiled_code: result.sql ?? null,
    relation_name: null,
  }));
  const errors = report.errors.map((error, index) => ({
    unique_id: `operation.${report.project}.dq_error_${index + 1}`,
    status: 'error',
    failures: null,
    message: error.message,
    timing: [],
    execution_time: 0,
    thread_id: 'main',
    adapter_response: {},
    compiled: false,
    compiled_code: null,
    relation_name: null,
  }));
  return jsonText({
    metadata: {
      dbt_schema_version: SCHEMA,
      generated_at: after(report.seconds),
      invocation_id: randomUUID(),
      invocation_started_at: after(0),
      env: { dq_version: report.dq_version },
    },
    results: [...checks, ...errors],
    elapsed_time: report.seconds,
    args: { which: 'test' },
  });
}
