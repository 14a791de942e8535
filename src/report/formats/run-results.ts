/**
 * The `--run-results` report: a `run_results.json` as `dbt test` would write it, for tools that read dbt's artifacts.
 */

import { randomUUID } from 'node:crypto';
import type { RunReport } from '../../results/index.js';
import { groupBy, redact } from '../../support/index.js';
import { summarizeResult } from '../details.js';
import { isNoteworthy } from '../overview.js';
import { runErrorId } from '../run-error-id.js';
import { jsonText } from './json.js';

const SCHEMA = 'https://schemas.getdbt.com/dbt/run-results/v6.json';

const CUSTOM_VARIABLE = 'DBT_ENV_CUSTOM_ENV_';

/** `args` are the run's arguments, which `dq retry` and `dbt retry` use again. */
export function runResultsReport(report: RunReport, args: object = { which: 'test' }): string {
  const after = (seconds: number): string => secondsAfterStart(report, seconds);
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
    unique_id: runErrorId(report, index),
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
    metadata: artifactMetadata(report, SCHEMA),
    results: [...checks, ...errors],
    elapsed_time: report.seconds,
    args: withoutSecrets(args),
  });
}

/** The `metadata` that each of dbt's artifacts starts with. */
export function artifactMetadata(report: RunReport, schema: string): object {
  const custom = Object.entries(process.env)
    .filter(([name]) => name.startsWith(CUSTOM_VARIABLE))
    .map(([name, value = '']) => [name.slice(CUSTOM_VARIABLE.length), redact(value)]);
  return {
    dbt_schema_version: schema,
    generated_at: secondsAfterStart(report, report.seconds),
    invocation_id: randomUUID(),
    invocation_started_at: report.started_at,
    env: { ...Object.fromEntries(custom), dq_version: report.dq_version },
  };
}

export function secondsAfterStart(report: RunReport, seconds: number): string {
  return new Date(Date.parse(report.started_at) + seconds * 1000).toISOString();
}

function withoutSecrets(args: object): unknown {
  return JSON.parse(JSON.stringify(args, (_, value: unknown) => (typeof value === 'string' ? redact(value) : value)));
}
