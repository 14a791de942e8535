import type { Threshold } from '../check-types/threshold.js';
import type { CompiledCheck } from '../compile/compiled.js';
import { dbtRowsSql } from '../compile/failing-rows.js';
import { flag, select, subquery } from '../compile/sql.js';
import { countOf, type FailureCounts, onlyRow } from '../plan/step.js';
import type { CheckResult } from '../results/run-report.js';
import { DqError } from '../support/errors.js';
import { formatCount } from '../support/wording.js';
import type { RunQuery } from '../warehouse/catalog.js';
import { isClean } from './evidence.js';

export interface Verdict {
  readonly status: 'pass' | 'warn' | 'fail';
  readonly failures: number;
  /** The whole count, where dbt's `limit` has cut `failures`. */
  readonly beforeLimit?: number;
  readonly rowsAtFault: number;
  /** Known only where a threshold needed it. */
  readonly rowsChecked?: number;
  /** The threshold that was crossed. */
  readonly crossed?: Threshold;
  readonly blindSpot?: CheckResult['blind_spot'];
}

/** Applies the mode, `fail_calc`, `limit` and the thresholds to a tally. It queries only for what SQL must decide. */
export async function verdictOf(tally: FailureCounts, query: RunQuery): Promise<Verdict> {
  const { config, failureQuery: finding } = tally.check;
  const counted = config.strict ? tally.blindSpot : undefined;
  const whole = {
    failures: tally.failures + (counted?.failures ?? 0),
    rowsAtFault: tally.rowsAtFault + (counted?.rowsAtFault ?? 0),
  };
  const blindSpot = tally.blindSpot && {
    failures: tally.blindSpot.failures,
    reason: tally.blindSpot.reason,
    counted: config.strict,
  };
  const unlimited = { ...(await judge(tally, whole, undefined, query)), blindSpot };
  // Where candidates weigh differently, dbt's count under a limit depends on which come first, so the true one stands.
  const { limit } = config;
  if (config.strict || limit === undefined || whole.failures <= limit || finding.weight || finding.imbalance)
    return unlimited;

  const cut = await judge(tally, { ...whole, failures: limit }, limit, query);
  const limited = { ...cut, beforeLimit: cut.status === 'pass' ? undefined : unlimited.failures };
  if (limited.status === unlimited.status) return { ...(limited.status === 'pass' ? unlimited : limited), blindSpot };
  const reason = `limit: ${limit} cuts the count from ${formatCount(unlimited.failures)}`;
  return {
    ...limited,
    failures: limited.status === 'pass' ? unlimited.failures : limited.failures,
    blindSpot: { failures: unlimited.failures, reason, counted: false },
  };
}

type Count = Pick<Verdict, 'failures' | 'rowsAtFault'>;

async function judge(tally: FailureCounts, count: Count, limit: number | undefined, query: RunQuery): Promise<Verdict> {
  const { check } = tally;
  const { severity, errorIf, warnIf } = check.config;
  const failures = await calculate(tally, count.failures, limit, query);
  // A `fail_calc` says itself what counts, and a share is then taken of that.
  const rowsAtFault = check.config.failCalc ? failures : count.rowsAtFault;
  const thresholds = severity === 'error' ? [errorIf, warnIf] : [warnIf];
  const rowsChecked = thresholds.some(({ kind }) => kind === 'share')
    ? await countRows(check, failures, query)
    : undefined;
  const holds = async (threshold: Threshold): Promise<boolean> => {
    if (threshold.kind === 'count') return threshold.holds(failures);
    if (threshold.kind === 'share') return threshold.holds(rowsChecked ? rowsAtFault : failures, rowsChecked ?? 0);
    const condition = `${failures} ${threshold.text}\n`;
    const [holding] = onlyRow(await query(overFailingRows(tally, [flag(condition), 'count(*)'], limit)));
    return countOf(holding) === 1;
  };
  const verdict = { failures, rowsAtFault: count.rowsAtFault, rowsChecked };
  if (severity === 'error' && (await holds(errorIf))) return { ...verdict, status: 'fail', crossed: errorIf };
  return (await holds(warnIf)) ? { ...verdict, status: 'warn', crossed: warnIf } : { ...verdict, status: 'pass' };
}

async function calculate(
  tally: FailureCounts,
  failures: number,
  limit: number | undefined,
  query: RunQuery,
): Promise<number> {
  const { failCalc, strict } = tally.check.config;
  if (!failCalc) return failures;
  const { rows } = await query(overFailingRows(tally, [`(${failCalc})`], limit));
  if (rows.length > 1) {
    throw new DqError(`fail_calc gave ${rows.length} values.`, {
      code: 'invalid_setting',
      hint: 'Make it an aggregate, such as sum(n_records).',
    });
  }
  const value = rows[0]?.[0] ?? null;
  // With no group to stand for it, this blind spot has no row that a `fail_calc` could count.
  if (tally.failures === 0 && strict && tally.blindSpot && !Number(value)) return failures;
  if (value === null && failures === 0) return 0;
  if (value === null || !Number.isFinite(Number(value))) {
    throw new DqError('fail_calc did not give a number for the failing rows.', {
      code: 'cannot_judge',
      hint: 'Wrap it in coalesce(…, 0).',
    });
  }
  return Number(value);
}

function overFailingRows(tally: FailureCounts, columns: string[], limit: number | undefined): string {
  const rows = dbtRowsSql(tally.check, { isEmpty: isClean(tally), limit });
  return select({ columns, from: subquery(rows, 'dbt_internal_test') });
}

/** None of any number of rows is 0%, so a clean check needs no count. */
async function countRows({ source }: CompiledCheck, failures: number, query: RunQuery): Promise<number | undefined> {
  if (!source) {
    throw new DqError('A share needs to know which rows were checked, and this test is a free query.', {
      code: 'invalid_setting',
      hint: 'Give the threshold as a count.',
    });
  }
  if (failures === 0) return undefined;
  return countOf(onlyRow(await query(select({ ...source, columns: ['count(*)'] })))[0]);
}

/** The thresholds, for a count that no query of failing rows stands behind. A share is then one of `judged`. */
export function verdictOfCount({ config }: CompiledCheck, failures: number, judged: number): Verdict['status'] {
  const holds = (threshold: Threshold): boolean => {
    if (threshold.kind === 'sql')
      throw new DqError(`This check takes a plain threshold such as "> 2", not "${threshold.text}".`, {
        code: 'invalid_setting',
      });
    return threshold.holds(failures, judged);
  };
  if (config.severity === 'error' && holds(config.errorIf)) return 'fail';
  return holds(config.warnIf) ? 'warn' : 'pass';
}
