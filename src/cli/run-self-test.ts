/** `dq debug --self-test`: runs the self-test on each warehouse, and prints what agreed and what did not. */

import type { CaseOutcome, DiagnoseOptions, SelfTestOutcome } from '../api/index.js';
import { findWarehouses, pickProjectOptions } from '../api/index.js';
import { safeOutput } from '../report/index.js';
import { type CheckResult, EXIT } from '../results/index.js';
import { dqVersion, groupBy, plural, redact, unique } from '../support/index.js';
import type { WarehouseConfig } from '../warehouse/index.js';
import { print } from './output.js';
import { printStatusLine } from './status-line.js';

/** One fault may spoil every case, and a few of them show it well enough. */
const MAX_BLOCKS = 5;

export async function runSelfTest(options: DiagnoseOptions): Promise<number> {
  const { selfTest } = await import('../api/debug/self-test/self-test.js');
  const { configs, notices } = await findWarehouses(pickProjectOptions(options));
  print(`${describeVersions()}: self-test`);
  for (const message of notices) printStatusLine({ label: 'NOTE', message });
  let exitCode: number = EXIT.passed;
  for (const config of configs) {
    print(`\n${config.name}: ${config.type}, ${config.address}`);
    const outcome = await selfTest(config, options);
    printOutcome(outcome, config);
    exitCode = Math.max(exitCode, exitCodeOfSelfTest(outcome));
  }
  print(exitCode === EXIT.passed ? '\nEvery answer was right.' : '\nThe self-test did not pass.');
  return exitCode;
}

function exitCodeOfSelfTest({ unreachable, cases }: SelfTestOutcome): number {
  const wrong = cases.flatMap(({ answers }) => answers).filter(({ agrees }) => !agrees);
  if (unreachable || wrong.some(({ result }) => typeof result?.failures !== 'number')) return EXIT.notJudged;
  return wrong.length > 0 ? EXIT.failed : EXIT.passed;
}

function printOutcome({ unreachable, cases, queries, threads }: SelfTestOutcome, config: WarehouseConfig): void {
  if (unreachable) {
    printStatusLine({ ...unreachable, label: 'ERROR' });
    return;
  }
  for (const [title, group] of groupBy(cases, ({ trap, type }) => trap ?? type)) {
    const agreed = group.filter(isAgreed).length;
    const message = `${title}: ${agreed} of ${plural(group.length, 'case')} agreed.`;
    printStatusLine({ label: agreed === group.length ? 'OK' : 'ERROR', message });
  }
  const differences = cases.filter((each) => !isAgreed(each));
  const plans = plural(cases[0]?.answers.length ?? 0, 'plan');
  const work = `${plural(queries, 'query', 'queries')} on ${plural(threads, 'thread')}`;
  print(`\n${cases.length - differences.length} of ${plural(cases.length, 'case')} agreed in ${plans}, with ${work}.`);
  if (differences.length === 0) return;
  const shown = differences.slice(0, MAX_BLOCKS);
  print(`\nPaste this in a bug report. It shows ${shown.length} of ${plural(differences.length, 'difference')}.`);
  for (const difference of shown) print(`\n${safeOutput(redact(describeDifference(difference, config)))}`);
}

function isAgreed({ answers }: CaseOutcome): boolean {
  return answers.every(({ agrees }) => agrees);
}

/** A fenced block of Markdown. It leaves out the warehouse's name and address. */
function describeDifference(
  { check, trap, expectedFailures, answers }: CaseOutcome,
  { type }: WarehouseConfig,
): string {
  const wrong = answers.find(({ agrees }) => !agrees);
  return [
    '```',
    `Versions: ${describeVersions()}, ${process.platform} ${process.arch}`,
    `Engine:   ${type}`,
    `Check:    ${check}`,
    ...(trap ? [`Trap:     ${trap}`] : []),
    `Expected: ${expectedFailures === 0 ? 'pass' : 'fail'}, ${plural(expectedFailures, 'failure')}`,
    ...answers.map(({ plan, result }) => `Found:    ${describeResult(result)} (${plan})`),
    `SQL (${wrong?.plan}):`,
    ...(wrong?.statements.length
      ? unique(wrong.statements).map((sql) => `${sql};`)
      : ['-- Its own query was not reached.']),
    '```',
  ].join('\n');
}

function describeResult(result: CheckResult | undefined): string {
  if (!result) return 'no result';
  const { status, failures, message, sample_note } = result;
  const count = failures === null ? undefined : plural(failures, 'failure');
  return [status, count, message, sample_note && `samples: ${sample_note}`].filter(Boolean).join(', ');
}

function describeVersions(): string {
  return `dq ${dqVersion()} on Node ${process.versions.node}`;
}
