/**
 * The output of `dq history`, as text and as JSON: for each check, its status over past runs and when it began to fail.
 */

import { buildTimelines, type FailingStreak, streakOf, type TimelineEntry, timeOf } from '../monitor/index.js';
import type { CheckResult, RunReport, Status } from '../results/index.js';
import { formatCount, plural, unique } from '../support/index.js';
import { type Fact, formatSubject, statusLabel } from './details.js';
import { labelled, STATUS_STYLES } from './formats/console.js';
import { BY_URGENCY, formatStatusCounts } from './overview.js';
import { detailLines } from './plain-text.js';
import { type Paint, painter, type TerminalStyle, withoutCiCommands } from './terminal.js';
import { formatTime, oneLine } from './text.js';

/** One check's history, as `dq history --json` prints it. */
interface CheckHistory extends Pick<CheckResult, 'name' | 'id' | 'warehouse' | 'table' | 'status' | 'failures'> {
  readonly last_run: string;
  readonly failing_since?: string;
  readonly last_pass?: string;
  readonly runs: readonly { readonly time: string; readonly status: Status; readonly failures: number | null }[];
}

interface CheckSummary {
  readonly timeline: readonly TimelineEntry[];
  /** Its latest result that is not a skip, or its latest skip if it has no other. */
  readonly latest: TimelineEntry;
  readonly streak?: FailingStreak;
}

const MARKS: Readonly<Record<Status, string>> = { pass: '.', warn: 'w', fail: 'F', error: 'E', skipped: '-' };
const SHOWN_RUNS = 40;

export function checkHistories(runs: readonly RunReport[]): CheckHistory[] {
  return summarizeChecks(runs).map(({ timeline, latest, streak }) => {
    const { name, id, warehouse, table, status, failures } = latest.result;
    return {
      name,
      id,
      warehouse,
      table,
      status,
      failures,
      last_run: latest.time,
      failing_since: streak?.since,
      last_pass: timeline.findLast(({ result }) => result.status === 'pass')?.time,
      runs: timeline.map(({ time, result }) => ({ time, status: result.status, failures: result.failures })),
    };
  });
}

/**
 * Says when each check that is not passing began to fail, and which have recovered. `all` adds those that never failed.
 */
export function historyText(
  runs: readonly RunReport[],
  { color, width, all }: TerminalStyle & { all: boolean },
): string {
  const paint = painter(color);
  const times = runs.map(timeOf).sort((a, b) => Date.parse(a) - Date.parse(b));
  const first = times[0] ?? '';
  const last = times.at(-1) ?? '';
  const summaries = summarizeChecks(runs);
  const namesWarehouse = unique(summaries.map(({ latest }) => latest.result.warehouse)).length > 1;
  const shown = summaries.filter(({ timeline }) => all || timeline.some(didNotPass));
  const paragraphs = shown.reverse().map((summary) => {
    const { result } = summary.latest;
    const subject = [formatSubject(result), namesWarehouse && `on ${oneLine(result.warehouse)}`]
      .filter(Boolean)
      .join(' ');
    const title = `${paint('bold', oneLine(result.name))}  ${paint('dim', subject)}`.trimEnd();
    const details = detailLines(historyFacts(summary, last, paint), [], width, paint);
    return labelled(paint, STATUS_STYLES[result.status], statusLabel(result), [title, ...details]).join('\n');
  });
  const unstartedRuns = runs.filter((run) => run.results.length === 0 && run.errors.length > 0).length;
  const closing = [
    shown.length > 0 && paint('dim', 'Runs read from old to new:  . pass  w warn  F fail  E error  - skipped'),
    unstartedRuns > 0 && `${plural(unstartedRuns, 'run')} could not start.`,
    `At their last run: ${formatStatusCounts(summaries.map(({ latest }) => latest.result)) || 'no checks'}.`,
  ];
  const heading = `${plural(runs.length, 'run')} from ${formatTime(first)} to ${formatTime(last)}`;
  return withoutCiCommands(`${[heading, ...paragraphs, closing.filter(Boolean).join('\n')].join('\n\n')}\n`);
}

/** One summary per check, the most urgent first. */
function summarizeChecks(runs: readonly RunReport[]): CheckSummary[] {
  const urgency = ({ latest }: CheckSummary): number => BY_URGENCY.indexOf(latest.result.status);
  return [...buildTimelines(runs).values()]
    .flatMap((timeline) => {
      const latest = timeline.findLast(({ result }) => result.status !== 'skipped') ?? timeline.at(-1);
      return latest ? [{ timeline, latest, streak: streakOf(timeline) }] : [];
    })
    .sort((a, b) => urgency(a) - urgency(b));
}

/**
 * The lines under a check's name. `lastRun` is the time of the newest run of all, which may not have had this check.
 */
function historyFacts({ timeline, latest, streak }: CheckSummary, lastRun: string, paint: Paint): Fact[] {
  const facts: Fact[] = [];
  if (streak) {
    const before = streak.lastPass ? `last passed ${formatTime(streak.lastPass)}` : 'no pass on record';
    facts.push({ label: 'since', text: `${formatTime(streak.since)} (${plural(streak.runs, 'run')}; ${before})` });
    const { found, failures } = latest.result;
    if (found || failures) facts.push({ label: 'found', text: oneLine(found ?? plural(failures ?? 0, 'failure')) });
  } else if (timeline.some(didNotPass)) {
    const lastFailureAt = timeline.findLastIndex(didNotPass);
    const began = streakOf(timeline.slice(0, lastFailureAt + 1))?.since ?? '';
    const recovered = timeline.slice(lastFailureAt).find(({ result }) => result.status === 'pass')?.time ?? '';
    facts.push({ label: 'recovered', text: `${formatTime(recovered)} (did not pass from ${formatTime(began)})` });
  }
  if (latest.time !== lastRun) facts.push({ label: 'last run', text: formatTime(latest.time) });
  const marks = timeline
    .slice(-SHOWN_RUNS)
    .map(({ result }) => paint(STATUS_STYLES[result.status], MARKS[result.status]));
  const earlier = timeline.length > SHOWN_RUNS ? `(${formatCount(timeline.length - SHOWN_RUNS)} earlier) ` : '';
  return [...facts, { label: 'runs', text: earlier + marks.join('') }];
}

function didNotPass({ result }: TimelineEntry): boolean {
  return result.status !== 'pass' && result.status !== 'skipped';
}
