import { createRequire } from 'node:module';
import type { Builder, TestCase, TestSuite } from 'junit-report-builder';
import type { CheckResult, RunError, RunReport } from '../../results/run-report.js';
import { groupBy, sum } from '../../support/collections.js';
import { evidenceOf, factsOf, gistOf, labelOf, placeOf, prose, sqlOf } from '../details.js';
import { describeLostCheck } from '../lost-checks.js';
import { isNoteworthy, verdictOf } from '../overview.js';
import { detailLines } from '../plain-text.js';
import { withoutCiCommands } from '../terminal.js';
import { oneLine } from '../text.js';

// The package's types describe its CommonJS build.
const junit: Builder = createRequire(import.meta.url)('junit-report-builder');

const MOST_ROWS = 100;
const BODY_WIDTH = 1000;

/**
 * Marks where one CDATA section is to end and the next begin, which breaks up `]]>` or a CI command and leaves the text
 * as it is. The builder itself does so only for the first `]]>` of a body. Printable text never holds this noncharacter.
 */
const SEAM = '\ufdd0';

/** One suite for each table of each warehouse. A warning is a passing case with its details as output. */
export function junitReport(report: RunReport): string {
  const builder = junit.newBuilder().name(plain(`dq ${report.project}`));
  const newSuite = (name: string, seconds: number): TestSuite =>
    builder.testSuite().name(name).time(rounded(seconds)).timestamp(report.started_at.slice(0, 19));

  const suites = groupBy(report.results, (result) => plain(`${result.warehouse}.${result.table ?? 'other'}`));
  for (const [name, results] of suites) {
    const addCase = caseMaker(newSuite(name, sum(results.map((result) => result.seconds))), name);
    for (const result of results) describe(addCase(result.name).time(rounded(result.seconds)), result, report);
  }

  if (report.lost_checks?.length) {
    const addCase = caseMaker(newSuite('dq.lost_checks', 0), 'dq.lost_checks');
    for (const lost of report.lost_checks) {
      const text = `${lost.change} since ${lost.since}: ${describeLostCheck(report, lost)}`;
      if (lost.blocks) addCase(lost.name).failure(plain(text), lost.change);
      else
        addCase(lost.name)
          .skipped()
          .standardOutput(body([plain(text)]));
    }
  }

  const errors = runErrors(report);
  if (errors.length > 0 || suites.size === 0) {
    const addCase = caseMaker(newSuite('dq', 0), 'dq');
    for (const error of errors) {
      const place = placeOf(report, error);
      const lines = [place, prose(error.message), prose(error.hint ?? '')].filter(Boolean);
      addCase(place || 'run').error(plain(error.message), 'run', body(lines));
    }
    // Jenkins fails a build whose report holds no case at all.
    if (errors.length === 0)
      addCase('run')
        .skipped()
        .standardOutput(body(report.notices.map(prose)));
  }

  // The builder counts skips on the root too, which the schema does not allow.
  return `${builder.build()}\n`
    .replace(/(<testsuites name="[^"]*"[^>]*?) skipped="\d+"/, '$1')
    .replaceAll(SEAM, ']]><![CDATA[');
}

/** A run that ended badly must not read as green, even if no check is to blame. */
function runErrors(report: RunReport): readonly RunError[] {
  const blamed = report.errors.length > 0 || report.results.some(({ status }) => ['fail', 'error'].includes(status));
  if (blamed || report.lost_checks?.some(({ blocks }) => blocks) || report.exit_code === 0) return report.errors;
  return [{ message: `${verdictOf(report).text}: dq ended with exit code ${report.exit_code}.` }];
}

/** Adds cases to a suite, numbering a name that is taken. */
function caseMaker(suite: TestSuite, className: string): (name: string) => TestCase {
  const taken = new Set<string>();
  return (given) => {
    const wanted = plain(given);
    let name = wanted;
    for (let copy = 2; taken.has(name); copy++) name = `${wanted} (${copy})`;
    taken.add(name);
    return suite.testCase().className(className).name(name);
  };
}

function describe(testCase: TestCase, result: CheckResult, report: RunReport): void {
  if (result.status === 'pass' && !isNoteworthy(result) && !result.proved_by) return;
  const facts = [...factsOf(result), { label: 'spec', text: placeOf(report, result) }];
  const sql = sqlOf(result);
  const lines = [...detailLines(facts, evidenceOf(result, MOST_ROWS), BODY_WIDTH), ...(sql ? ['', sql] : [])];
  const [message, type] = [plain(gistOf(result)), plain(result.type)];
  if (result.status === 'fail') testCase.failure(message, type).stacktrace(body(lines));
  else if (result.status === 'error') testCase.error(message, type, body(lines));
  else testCase.standardOutput(body([labelOf(result), ...lines]));
  if (result.status === 'skipped') testCase.skipped();
}

function plain(text: string): string {
  return withoutCiCommands(withoutAttachments(oneLine(text, 1000)));
}

function body(lines: readonly string[]): string {
  return withoutCiCommands(withoutAttachments(lines.join('\n')), SEAM).replaceAll(']]>', `]]${SEAM}>`);
}

/** Jenkins and GitLab publish the file that `[[ATTACHMENT|path]]` names. */
function withoutAttachments(text: string): string {
  return text.replaceAll('[[ATTACHMENT|', '[[ATTACHMENT\\|');
}

function rounded(seconds: number): number {
  return Number(seconds.toFixed(3));
}
