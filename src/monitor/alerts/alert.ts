/** What an alert says about one check. It is the JSON webhook's format, and the other formats are made from it. */
import type { Ownership } from '../../project/index.js';
import {
  type CheckResult,
  describeWhy,
  isOutOfBounds,
  type Measurement,
  type RunReport,
  type Status,
} from '../../results/index.js';
import { formatCount, plural, redact } from '../../support/index.js';
import { timeOf } from '../history/timeline.js';
import { withoutValues } from '../history/without-values.js';

const MAX_RANGES = 5;

/** One change of status. It has no samples, groups or warehouse messages: those quote data. */
export interface Alert {
  readonly event: 'failing' | 'recovered';
  readonly time: string;
  readonly id: string;
  readonly name: string;
  readonly warehouse: string;
  /** The schema of `--schema`. */
  readonly schema?: string;
  readonly status: Status;
  readonly failures: number | null;
  readonly table?: string;
  readonly column?: string;
  readonly expected?: string;
  readonly found?: string;
  /** For an anomaly check of several groups or measures: the first few that are out of range, without their groups. */
  readonly out_of_range?: readonly Pick<Measurement, 'value' | 'low' | 'high'>[];
  /** On a recovery: the measure has not come back, but has lasted long enough to become the usual one. */
  readonly new_level?: true;
  readonly age_seconds?: number;
  readonly why?: string;
  readonly owners?: readonly string[];
  readonly tags: readonly string[];
  readonly file?: string;
  readonly line?: number;
  readonly run_url?: string;
}

/** What alerts need besides the report. */
export interface AlertContext {
  /** Each check's owners and tags, by `checkKey`. */
  readonly ownership?: ReadonlyMap<string, Ownership>;
  readonly runUrl?: string;
  /** Whether `why` may quote values. */
  readonly whyValues?: boolean;
}

export function buildAlert(
  event: Alert['event'],
  result: CheckResult,
  report: RunReport,
  { owners, runUrl, whyValues }: AlertContext & Pick<Ownership, 'owners'>,
): Alert {
  const { id, name, warehouse, status, failures, table, column, expected, found, tags, file, line } =
    withoutValues(result);
  const anomalies = event === 'failing' ? listOutOfRange(result) : [];
  const ranges = anomalies.slice(0, MAX_RANGES).map(({ value, low, high }) => ({ value, low, high }));
  return {
    ...{ event, time: timeOf(report), id, name, warehouse, schema: report.schema, status, failures },
    ...{ table, column, expected, found, age_seconds: result.age_seconds },
    out_of_range: ranges.length > 0 ? ranges : undefined,
    why: whyText(result, whyValues),
    owners: owners.length > 0 ? owners.map(redact) : undefined,
    ...{ tags, file: file || undefined, line, run_url: runUrl },
  };
}

/** A check of one measure has no key, and gives its range in `expected`. */
export function listOutOfRange({ measurements = [] }: CheckResult): Measurement[] {
  return measurements.filter((each) => each.key && isOutOfBounds(each.value, each));
}

function whyText({ why }: CheckResult, withValues = false): string | undefined {
  if (!why) return undefined;
  if (withValues) return describeWhy(why);
  const subject = why.change
    ? 'the change is'
    : `${formatCount(why.failures)} of ${plural(why.total_failures, 'failing row')} are`;
  return `${subject} in one segment, which the run's report names`;
}
