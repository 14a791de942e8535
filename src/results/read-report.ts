/** Reads and validates a stored JSON report of this or an earlier release, for baselines, reruns and the history. */

import { resolve } from 'node:path';
import {
  boolean,
  DqError,
  isRecord,
  jsonArrayOf,
  jsonEnum,
  jsonMapOf,
  number,
  orNull,
  readJsonFile,
  record,
  text,
  time,
  validatorFrom,
} from '../support/index.js';
import { exitCodeOf } from './exit-codes.js';
import { type CheckResult, REPORT_VERSION, ROW_CHANGES, type RunReport, STATUSES } from './run-report.js';

/** A report that a later release of dq wrote. It is not damaged, so this release must not delete it. */
export class NewerReportError extends DqError {}

type WithRequired<Whole, Key extends keyof Whole> = Pick<Whole, Key> & Partial<Whole>;
type StoredResult = WithRequired<CheckResult, 'name' | 'warehouse' | 'status'>;
type StoredReport = Partial<Omit<RunReport, 'results'>> & { readonly results: readonly StoredResult[] };

const HINT = 'Give a file that "dq check --json FILE" wrote.';

// Validators for the parts of a report. `record` takes the required fields first, then the optional ones.
const values = validatorFrom(
  (value) => isRecord(value) && Object.values(value).every((each) => each === null || typeof each !== 'object'),
);
const names = jsonArrayOf(record({ name: text, warehouse: text }));
const digest = record({}, { all: text, unit: text, each: jsonMapOf(values), secret: text });

const RESULT = record(
  { name: text, warehouse: text, status: jsonEnum(STATUSES) },
  {
    id: text,
    failures: orNull(number),
    failures_before_limit: number,
    rows_at_fault: number,
    off_by: orNull(number),
    type: text,
    table: text,
    column: text,
    description: text,
    tags: jsonArrayOf(text),
    meta: validatorFrom(isRecord),
    file: text,
    line: number,
    expected: text,
    found: text,
    // Any text, because a later release may have added codes.
    code: text,
    message: text,
    hint: text,
    blind_spot: record({ failures: number, reason: text }, { counted: boolean }),
    proved_by: text,
    reused: jsonEnum([true]),
    judged_at: time,
    deferred: jsonArrayOf(record({ table: text, relation: text })),
    samples: jsonArrayOf(values),
    duplicate_rows: jsonArrayOf(values),
    missing_keys: record({ count: number, commonest: jsonArrayOf(record({ key: values, rows: number })) }),
    differences: record({
      key_columns: jsonArrayOf(text),
      added: number,
      removed: number,
      changed: number,
      changed_columns: jsonMapOf(number),
      samples: jsonArrayOf(
        record({ change: jsonEnum(ROW_CHANGES) }, { columns: jsonArrayOf(text), row: values, compare_row: values }),
      ),
    }),
    groups: jsonArrayOf(record({ group: values, failures: number })),
    groups_at_fault: number,
    why: record(
      { condition: text, failures: number, rows: number, total_failures: number, total_rows: number },
      { change: record({ value: orNull(number) }, { bucket: text, usual: number, share: number }) },
    ),
    why_note: text,
    measurements: jsonArrayOf(
      record({ value: orNull(number) }, { group: values, low: orNull(number), high: orNull(number) }),
    ),
    age_seconds: orNull(number),
    sql: text,
    bytes_billed: number,
    seconds: number,
    known: record({ baseline_failures: number }, { share: number, age_seconds: number }),
    definition: record(
      { digest: text, arguments: validatorFrom(isRecord), settings: jsonMapOf(text) },
      { variables: validatorFrom(isRecord), code: text, waived_until: text },
    ),
    extent: record(
      {},
      {
        threshold: text,
        rows_at_fault: number,
        rows_checked: orNull(number),
        table_rows: jsonMapOf(number),
        groups: digest,
        keys: digest,
        fail_calc: digest,
      },
    ),
    waiver: record({ reason: text, until: text, expired: boolean }),
  },
);

const REPORT = record(
  { version: jsonEnum([REPORT_VERSION]), results: jsonArrayOf(RESULT) },
  {
    dq_version: text,
    project: text,
    project_dir: text,
    mode: jsonEnum(['strict', 'dbt']),
    started_at: time,
    as_of: time,
    schema: text,
    warehouses: jsonArrayOf(record({ name: text, schemas: jsonArrayOf(text) }, { database: text, schema: text })),
    selection: record({}, { select: jsonArrayOf(text), exclude: jsonArrayOf(text), selector: text }),
    warn_error: boolean,
    var_names: jsonArrayOf(text),
    seconds: number,
    queries: number,
    bytes_billed: number,
    exit_code: number,
    errors: jsonArrayOf(record({ message: text }, { code: text, hint: text, file: text, line: number })),
    notices: jsonArrayOf(text),
    baseline: record({ fixed: names, removed: names }),
    lost_checks: jsonArrayOf(
      record(
        { name: text, warehouse: text, change: jsonEnum(['removed', 'weakened']), since: text },
        { reason: text, file: text, line: number, blocks: boolean },
      ),
    ),
  },
);

/**
 * A report that `--json` wrote. Only `version`, and each result's `name`, `warehouse` and `status`, must be there;
 * the rest is filled in, with the name as the id.
 */
export function readReport(path: string): RunReport {
  const file = resolve(path);
  const json = readJsonFile(file, HINT);
  if (isRecord(json) && typeof json.version === 'number' && json.version > REPORT_VERSION) {
    throw new NewerReportError(`This report has version ${json.version}, and this dq reads ${REPORT_VERSION}.`, {
      code: 'invalid_report',
      location: { file },
      hint: 'Upgrade dq to read it.',
    });
  }
  const invalidPath = REPORT(json, '');
  if (invalidPath !== undefined) {
    const cause = invalidPath ? `"${invalidPath}" is missing or wrong` : 'it holds no JSON object';
    throw new DqError(`This is not a report of dq: ${cause}.`, {
      code: 'invalid_report',
      location: { file },
      hint: HINT,
    });
  }
  return withDefaults(json as StoredReport);
}

function withDefaults(stored: StoredReport): RunReport {
  return {
    version: REPORT_VERSION,
    dq_version: '',
    project: '',
    project_dir: '.',
    mode: 'strict',
    started_at: new Date(0).toISOString(),
    seconds: 0,
    queries: 0,
    exit_code: exitCodeOf({ errors: stored.errors ?? [], results: stored.results }),
    errors: [],
    notices: [],
    ...stored,
    results: stored.results.map(resultWithDefaults),
  };
}

function resultWithDefaults(stored: StoredResult): CheckResult {
  const { blind_spot: blindSpot, measurements, age_seconds: age } = stored;
  return {
    id: stored.name,
    failures: null,
    type: '',
    tags: [],
    meta: {},
    file: '',
    seconds: 0,
    ...stored,
    blind_spot: blindSpot && { ...blindSpot, counted: blindSpot.counted ?? stored.status !== 'pass' },
    // JSON holds null where a number was not finite.
    age_seconds: age ?? undefined,
    measurements: measurements
      ?.filter(({ value }) => value !== null)
      .map((each) => ({ ...each, low: each.low ?? undefined, high: each.high ?? undefined })),
  };
}
