/** The `--junit` report: a test suite for each table of each warehouse, and a test case for each check. */

import { createRequire } from 'node:module';
import type { Builder, TestCase, TestSuite } from 'junit-report-builder';
import type { CheckResult, RunError, RunReport } from '../../results/index.js';
import { groupBy, sum } from '../../support/index.js';
import {
  buildDetailTables,
  describeResult,
  formatLocationIn,
  printableMessage,
  printableSql,
  statusLabel,
  summarizeResult,
} from '../details.js';
import { describeLostCheck } from '../lost-checks.js';
import { isNoteworthy, runOutcomeOf } from '../overview.js';
import { detailLines } from '../plain-text.js';
import { withoutCiCommands } from '../terminal.js';
import { oneLine } from '../text.js';

// The package's types describe its CommonJS build.
const junit: Builder = createRequire(import.meta.url)('junit-report-builder');

const MAX_ROWS = 100;
const BODY_WIDTH = 1000;

/**
 * A placeholder for the end of one CDATA section and the start of the next. It splits `]]>` or a CI command without
 * changing the text; the builder itself splits only the first `]]>` of a body. Printable text never contains this
 * Unicode noncharacter.
 */
const CDATA_BREAK = '\ufdd0';

/** JUnit has no warnings, so a warning is a passing case with its details as output. */
export function junitReport(report: RunReport): string {
  const builder = junit.newBuilder().name(attributeText(`dq ${report.project}`));
  const newSuite = (name: string, seconds: number): TestSuite =>
    builder.testSuite().name(name).time(rounded(seconds)).timestamp(report.started_at.slice(0, 19));

  const suites = groupBy(report.results, (result) => attributeText(`${result.warehouse}.${result.table ?? 'other'}`));
  for (const [name, results] of suites) {
    const addCase = caseAdder(newSuite(name, sum(results.map((result) => result.seconds))), name);
    for (const result of results) addOutcome(addCase(result.name).time(rounded(result.seconds)), result, report);
  }

  if (report.lost_checks?.length) {
    const addCase = caseAdder(newSuite('dq.lost_checks', 0), 'dq.lost_checks');
    for (const lost of report.lost_checks) {
      const text = `${lost.change} since ${lost.since}: ${describeLostCheck(report, lost)}`;
      if (lost.blocks) addCase(lost.name).failure(attributeText(text), lost.change);
      else
        addCase(lost.name)
          .skipped()
          .standardOutput(bodyText([attributeText(text)]));
    }
  }

  const errors = runErrors(report);
  if (errors.length > 0 || suites.size === 0) {
    const addCase = caseAdder(newSuite('dq', 0), 'dq');
    for (const error of errors) {
      const place = formatLocationIn(report, error);
      const lines = [place, printableMessage(error.message), printableMessage(error.hint ?? '')].filter(Boolean);
      addCase(place || 'run').error(attributeText(error.message), 'run', bodyText(lines));
    }
    // Jenkins fails a build whose report has no test case at all.
    if (errors.length === 0)
      addCase('run')
        .skipped()
        .standardOutput(bodyText(report.notices.map(printableMessage)));
  }

  // The builder counts skips on the root too, which the schema does not allow.
  return `${builder.build()}\n`
    .replace(/(<testsuites name="[^"]*"[^>]*?) skipped="\d+"/, '$1')
    .replaceAll(CDATA_BREAK, ']]><![CDATA[');
}

/** The run's own errors. A nonzero exit code that no check explains becomes one, so that the report is never green. */
function runErrors(report: RunReport): readonly RunError[] {
  const isExplained =
    report.errors.length > 0 || report.results.some(({ status }) => ['fail', 'error'].includes(status));
  if (isExplained || report.lost_checks?.some(({ blocks }) => blocks) || report.exit_code === 0) return report.errors;
  return [{ message: `${runOutcomeOf(report).text}: dq ended with exit code ${report.exit_code}.` }];
}

/** Returns a function that adds a case to the suite, with a numeric suffix if its name is taken. */
function caseAdder(suite: TestSuite, className: string): (name: string) => TestCase {
  const taken = new Set<string>();
  return (given) => {
    const wanted = attributeText(given);
    let name = wanted;
    for (let copy = 2; taken.has(name); copy++) name = `${wanted} (${copy})`;
    taken.add(name);
    return suite.testCase().className(className).name(name);
  };
}

function addOutcome(testCase: TestCase, result: CheckResult, report: RunReport): void {
  if (result.status === 'pass' && !isNoteworthy(result) && !result.proved_by && !result.reused) return;
  const facts = [...describeResult(result), { label: 'spec', text: formatLocationIn(report, result) }];
  const sql = printableSql(result);
  const lines = [...detailLines(facts, buildDetailTables(result, MAX_ROWS), BODY_WIDTH), ...(sql ? ['', sql] : [])];
  const message = attributeText(summarizeResult(result));
  const type = attributeText(result.type);
  if (result.status === 'fail') testCase.failure(message, type).stacktrace(bodyText(lines));
  else if (result.status === 'error') testCase.error(message, type, bodyText(lines));
  else testCase.standardOutput(bodyText([statusLabel(result), ...lines]));
  if (result.status === 'skipped') testCase.skipped();
}

function attributeText(text: string): string {
  return withoutCiCommands(withoutAttachments(oneLine(text, 1000)));
}

function bodyText(lines: readonly string[]): string {
  return withoutCiCommands(withoutAttachments(lines.join('\n')), CDATA_BREAK).replaceAll(']]>', `]]${CDATA_BREAK}>`);
}

/** Escapes `[[ATTACHMENT|path]]`, which would make Jenkins and GitLab publish that file. */
function withoutAttachments(text: string): string {
  return text.replaceAll('[[ATTACHMENT|', '[[ATTACHMENT\\|');
}

function rounded(seconds: number): number {
  return Number(seconds.toFixed(3));
}
