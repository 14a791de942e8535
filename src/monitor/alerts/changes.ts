import { checkKey } from '../../results/check-key.js';
import type { CheckResult, RunReport, Status } from '../../results/run-report.js';
import { groupBy } from '../../support/collections.js';
import { plural } from '../../support/wording.js';
import { timeOf } from '../history/timeline.js';
import { withoutValues } from '../history/without-values.js';

/** One change, as the JSON webhook gets it. It holds no samples, groups or warehouse messages, which quote data. */
export interface Alert {
  readonly event: 'failing' | 'recovered';
  readonly time: string;
  readonly id: string;
  readonly name: string;
  readonly warehouse: string;
  readonly status: Status;
  readonly failures: number | null;
  readonly table?: string;
  readonly column?: string;
  readonly expected?: string;
  readonly found?: string;
  readonly age_seconds?: number;
  readonly tags: readonly string[];
  readonly file?: string;
  readonly line?: number;
}

export interface AlertState {
  /** The checks that the webhook takes to be failing, once it has had all that is pending. */
  readonly failing: readonly Pick<Alert, 'id' | 'warehouse' | 'status'>[];
  readonly pending: readonly Alert[];
}

/** While a webhook is down, a check that flaps is told by its last failure and recovery. */
const MOST_PENDING_A_CHECK = 2;

/** The state after a run. A check that did not run, or was skipped, stays as it was. */
export function advance(state: AlertState, report: RunReport): AlertState {
  const failing = new Map(state.failing.map((check) => [checkKey(check), check]));
  const pending = [...state.pending];
  for (const result of [...runAsCheck(report), ...report.results]) {
    const key = checkKey(result);
    const event = eventOf(result, failing.get(key)?.status);
    if (!event) continue;
    const { id, name, warehouse, status, failures, table, column, expected, found, tags, file, line } =
      withoutValues(result);
    const about = {
      table,
      column,
      expected,
      found,
      age_seconds: result.age_seconds,
      tags,
      file: file || undefined,
      line,
    };
    pending.push({ event, time: timeOf(report), id, name, warehouse, status, failures, ...about });
    if (event === 'failing') failing.set(key, { id, warehouse, status });
    else failing.delete(key);
  }
  const recent = new Set([...groupBy(pending, checkKey).values()].flatMap((all) => all.slice(-MOST_PENDING_A_CHECK)));
  return { failing: [...failing.values()], pending: pending.filter((alert) => recent.has(alert)) };
}

function eventOf({ status, known, waiver }: CheckResult, told: Status | undefined): Alert['event'] | undefined {
  // Bad data is news after "could not judge", but not the other way round, or an outage would repeat every alert.
  if (status === 'fail') return told === 'fail' ? undefined : 'failing';
  if (status === 'error') return told ? undefined : 'failing';
  if (status === 'skipped' || known || waiver) return undefined;
  return told ? 'recovered' : undefined;
}

/** A monitor that cannot start has no results, and would otherwise fall silent. */
function runAsCheck({ errors, exit_code: exitCode }: RunReport): CheckResult[] {
  if (exitCode > 128) return [];
  const outcome =
    errors.length > 0 && exitCode === 2
      ? ({ status: 'error', failures: null, found: `${plural(errors.length, 'problem')}; see its log` } as const)
      : ({ status: 'pass', failures: 0 } as const);
  return [
    {
      id: 'dq.run',
      name: 'the run itself',
      warehouse: '',
      type: 'run',
      tags: [],
      meta: {},
      file: '',
      seconds: 0,
      ...outcome,
    },
  ];
}
