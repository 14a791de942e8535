import { ANY_FAILURE } from '../check-types/threshold.js';
import type { CompiledCheck } from '../compile/compiled.js';
import { shownSql } from '../compile/failing-rows.js';
import { NO_ROWS } from '../plan/counts.js';
import type { FailureCounts } from '../plan/step.js';
import type { Check } from '../project/model/check.js';
import type { CheckResult, RunError } from '../results/run-report.js';
import type { Problem } from '../support/errors.js';
import { portablePath } from '../support/paths.js';
import { redact } from '../support/secrets.js';
import { formatCount, plural } from '../support/wording.js';
import type { JsonValue } from '../yaml/nodes.js';
import { type Evidence, showsBlindSpot } from './evidence.js';
import { extentOf } from './extent/summary.js';
import type { Verdict } from './verdict.js';

export function judgedResult(
  tally: FailureCounts,
  verdict: Verdict,
  evidence: Evidence,
  projectDir: string,
): CheckResult {
  const { check: compiled } = tally;
  return {
    ...identity(compiled.check, verdict, projectDir),
    expected: redact(compiled.expected),
    found: foundText(tally, verdict, evidence),
    failures_before_limit: verdict.beforeLimit,
    ...extentOf(compiled, verdict, evidence),
    blind_spot: verdict.blindSpot,
    proved_by: tally.provedBy,
    ...evidence,
    sql: redact(shownSql(compiled, showsBlindSpot(tally))),
  };
}

/** A check that was not judged, and why. */
export function unjudgedResult(
  check: Check,
  status: 'error' | 'skipped',
  cause: Problem,
  projectDir: string,
  compiled?: CompiledCheck,
): CheckResult {
  const { code, message, hint, file, line } = runError(cause, projectDir);
  const isElsewhere = cause.location && (cause.location.file !== check.location.file || line !== check.location.line);
  return {
    ...identity(check, { status, failures: null }, projectDir),
    expected: compiled && redact(compiled.expected),
    code: status === 'error' ? code : undefined,
    message: isElsewhere ? `${file}${line === undefined ? '' : `:${line}`}: ${message}` : message,
    hint,
    sql: compiled && redact(shownSql(compiled)),
  };
}

/** A problem as the report holds it. One without a code gets the same default as in `Problems.add`. */
export function runError({ code = 'invalid_setting', message, hint, location }: Problem, projectDir: string): RunError {
  return {
    code,
    message: redact(message),
    hint: hint && redact(hint),
    file: location && portablePath(projectDir, location.file),
    line: location?.line,
  };
}

export function identity(
  check: Check,
  { status, failures }: Pick<CheckResult, 'status' | 'failures'>,
  projectDir: string,
): CheckResult {
  return {
    name: check.name,
    warehouse: check.warehouse,
    status,
    failures,
    id: check.id,
    type: check.type,
    table: check.table,
    column: check.column,
    description: check.description && redact(check.description),
    tags: check.tags,
    meta: redactEntries(check.meta),
    file: portablePath(projectDir, check.location.file),
    line: check.location.line,
    seconds: 0,
  };
}

function redactEntries(record: Readonly<Record<string, JsonValue>>): Record<string, JsonValue> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, redactJson(value)]));
}

function redactJson(value: JsonValue): JsonValue {
  if (typeof value === 'string') return redact(value);
  if (Array.isArray(value)) return value.map(redactJson);
  return value !== null && typeof value === 'object' ? redactEntries(value) : value;
}

function foundText(tally: FailureCounts, verdict: Verdict, evidence: Evidence): string | undefined {
  const { failures, rowsAtFault, rowsChecked, crossed } = verdict;
  if (failures === 0 && verdict.status === 'pass') return undefined;
  const share = rowsChecked
    ? `, ${Number(((100 * rowsAtFault) / rowsChecked).toPrecision(3))}% of ${plural(rowsChecked, 'row')}`
    : '';
  const setting = verdict.status === 'fail' ? 'error_if' : 'warn_if';
  const threshold =
    crossed && crossed.text.replaceAll(' ', '') !== ANY_FAILURE.text.replaceAll(' ', '')
      ? ` (${setting}: ${crossed.text})`
      : '';
  return redact(countText(tally, verdict, evidence) + share + threshold);
}

function countText(
  { check, blindSpot }: FailureCounts,
  { failures, rowsAtFault }: Verdict,
  { samples }: Evidence,
): string {
  const { unit, weight, imbalance, countQuery } = check.failureQuery;
  if (check.config.failCalc) return `${check.config.failCalc.trim()} is ${formatCount(failures)}`;
  if (countQuery) return `a count of ${formatCount(failures)}`;
  if (failures === 0) return 'nothing wrong';
  if (blindSpot?.reason === NO_ROWS) return 'no rows';
  if (unit === 'table') {
    const measures = Object.entries(samples?.[0] ?? {}).map(([name, value]) => `${name} is ${value ?? 'NULL'}`);
    return measures.length > 0 ? measures.join(', ') : plural(failures, 'failure');
  }
  if (weight || imbalance)
    return `${plural(rowsAtFault, 'row')} with no counterpart, counted as ${plural(failures, 'failure')}`;
  if (unit === 'row' || unit === 'group') return plural(failures, `failing ${unit}`);
  return `${plural(failures, `${check.shareable?.kind === 'keys' ? 'repeated' : 'failing'} ${unit}`)} in ${plural(rowsAtFault, 'row')}`;
}
