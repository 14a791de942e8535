import type { CompiledCheck, MetricCheck } from '../../compile/compiled.js';
import { formatSpan, plural } from '../../support/wording.js';
import type { RunQuery } from '../../warehouse/catalog.js';
import { type GaugeRow, type GaugeVerdict, numberSetting, readGauge } from './metric-rows.js';

export const AGE_READING = ['age_seconds'];

const MOST_GROUPS = 100_000;
const DAY_SECONDS = 86_400;
const SEVERITY = ['pass', 'warn', 'fail'] as const;
const AHEAD = 'the only recent rows are dated over a day ahead';

/** Source freshness: the age of the newest row, against two bounds. No row at all is older than any bound. */
export async function judgeAge(check: CompiledCheck, gauge: MetricCheck, query: RunQuery): Promise<GaugeVerdict> {
  const [warnAfter, errorAfter] = ['warn_after_seconds', 'error_after_seconds'].map((name) =>
    numberSetting(gauge, name),
  );
  const ageOf = ({ values }: GaugeRow, at: number): number => Number(values[at] ?? Number.POSITIVE_INFINITY);
  const levelOf = (age: number): number => {
    if (errorAfter !== undefined && age > errorAfter) return check.config.severity === 'error' ? 2 : 1;
    return warnAfter !== undefined && age > warnAfter ? 1 : 0;
  };

  // The newest value alone can come from an index. Only when it lies ahead is the table read for the newest that does not.
  let rows = await readGauge(check, gauge.sql(AGE_READING), MOST_GROUPS, query);
  const looksAhead = rows.some((row) => ageOf(row, 0) < -DAY_SECONDS);
  if (looksAhead) rows = await readGauge(check, gauge.sql([...AGE_READING, 'past_age_seconds']), MOST_GROUPS, query);
  if (rows.length === 0) rows = [{ keys: [], group: {}, values: [] }];

  const { strict } = check.config;
  const aged = rows
    .map((row) => {
      const [ofAny, ofPast] = [ageOf(row, 0), ageOf(row, looksAhead ? 1 : 0)];
      return { group: row.group, age: strict ? ofPast : ofAny, isBlind: levelOf(ofPast) > levelOf(ofAny) };
    })
    .sort((a, b) => b.age - a.age || 0);
  const stale = aged.filter(({ age }) => levelOf(age) > 0);
  const blind = aged.filter(({ isBlind }) => isBlind).length;
  const oldest = aged[0]?.age ?? Number.POSITIVE_INFINITY;
  const bounds = [
    warnAfter === undefined ? [] : `${formatSpan(warnAfter)} (warn)`,
    errorAfter === undefined ? [] : `${formatSpan(errorAfter)} (fail)`,
  ].flat();
  const isGrouped = check.failureQuery.groups.length > 0;
  return {
    status: SEVERITY[levelOf(oldest)] ?? 'fail',
    failures: stale.length,
    expected: `${check.expected}: no older than ${bounds.join(' and ')}`,
    found:
      isGrouped && stale.length > 0
        ? `${plural(stale.length, 'stale group')}; in the worst, ${ageText(oldest)}`
        : ageText(oldest),
    age_seconds: Number.isFinite(oldest) ? Math.round(oldest) : undefined,
    blind_spot: blind > 0 ? { failures: blind, reason: AHEAD, counted: strict } : undefined,
    offenders: isGrouped
      ? stale.map(({ group, age }) => ({ group, details: { age: Number.isFinite(age) ? formatSpan(age) : null } }))
      : [],
  };
}

function ageText(age: number): string {
  if (!Number.isFinite(age))
    return age > 0 ? 'no row has a usable time' : 'the newest row is dated infinitely far ahead';
  return age < 0 ? `the newest row is dated ${formatSpan(-age)} ahead` : `the newest row is ${formatSpan(age)} old`;
}
