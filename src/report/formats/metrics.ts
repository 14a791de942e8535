/**
 * The `--metrics` report, in Prometheus' text format. It has no timestamps, as the textfile collector and the
 * Pushgateway require.
 */

import { type CheckResult, type RunReport, STATUSES } from '../../results/index.js';
import { printable, printableJson, withoutCiCommands } from '../terminal.js';

type Labels = Readonly<Record<string, string | undefined>>;
type Sample = readonly [labels: Labels, value: number | null | undefined];

export function metricsReport(report: RunReport): string {
  const gauge = (name: string, help: string, samples: readonly Sample[]): string =>
    metricFamily(`dq_${name}`, help, { project: report.project }, samples);
  const checkSamples = (samplesOf: (result: CheckResult) => Sample[]): Sample[] =>
    report.results.flatMap((result) => {
      const { warehouse, table, name: check, id } = result;
      return samplesOf(result).map(([labels, value]): Sample => [{ warehouse, table, check, id, ...labels }, value]);
    });
  const onePerCheck = (read: (result: CheckResult) => Sample[1]): Sample[] =>
    checkSamples((result) => [[{}, read(result)]]);
  const measured = (field: 'value' | 'low' | 'high'): Sample[] =>
    checkSamples(({ measurements = [] }) =>
      measurements.map((measurement) => [
        { group: measurement.group && printableJson(measurement.group) },
        measurement[field],
      ]),
    );

  return [
    gauge('run_exit_code', 'The exit code: 0 passed, 1 failed, 2 not judged.', [[{}, report.exit_code]]),
    gauge('run_start_timestamp_seconds', 'When the run began.', [[{}, Date.parse(report.started_at) / 1000]]),
    gauge('run_duration_seconds', 'How long the run took.', [[{}, report.seconds]]),
    gauge('run_queries', 'Queries that the run sent.', [[{}, report.queries]]),
    gauge('run_errors', 'Errors of the run itself, such as a bad spec.', [[{}, report.errors.length]]),
    gauge(
      'run_checks',
      'Checks by status.',
      STATUSES.map((status) => [{ status }, report.results.filter((result) => result.status === status).length]),
    ),
    gauge(
      'check_status',
      '1 for the status that the check has, 0 for the others.',
      checkSamples((result) => STATUSES.map((status) => [{ status }, Number(result.status === status)])),
    ),
    gauge(
      'check_failures',
      'Failures, in the unit of the check. Absent if not judged.',
      onePerCheck((result) => result.failures),
    ),
    gauge(
      'check_duration_seconds',
      'Its share of the time of its queries.',
      onePerCheck((result) => result.seconds),
    ),
    gauge(
      'check_age_seconds',
      'Age of the newest row, for a freshness check.',
      onePerCheck((result) => result.age_seconds),
    ),
    gauge('check_measurement', 'What the check measured.', measured('value')),
    gauge('check_measurement_low', 'The lowest value expected.', measured('low')),
    gauge('check_measurement_high', 'The highest value expected.', measured('high')),
  ].join('');
}

function metricFamily(name: string, help: string, common: Labels, samples: readonly Sample[]): string {
  // A duplicate series makes a collector reject the whole file, and groups with hidden keys have the same labels.
  const series = new Map<string, number>();
  for (const [labels, value] of samples) {
    if (typeof value === 'number' && Number.isFinite(value)) series.set(labelText({ ...common, ...labels }), value);
  }
  if (series.size === 0) return '';
  const lines = [...series].map(([labels, value]) => `${name}{${labels}} ${value}\n`);
  return `# HELP ${name} ${help}\n# TYPE ${name} gauge\n${lines.join('')}`;
}

function labelText(labels: Labels): string {
  return Object.entries(labels)
    .flatMap(([key, value]) =>
      value ? [`${key}="${withoutCiCommands(printable(value)).replace(/["\\]/g, '\\$&')}"`] : [],
    )
    .join(',');
}
