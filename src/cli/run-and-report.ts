/**
 * What `dq check` and `dq freshness` share: their flags, and a run of `check()` with its console output and reports.
 */
import { type CheckOptions, check } from '../api/index.js';
import { readHistory } from '../monitor/index.js';
import {
  consoleHeader,
  consoleReport,
  formatProblem,
  prepareReports,
  progressText,
  publishToGitHub,
  type ReportPaths,
  startProgress,
  terminalStyle,
  writeReports,
  writesToStdout,
} from '../report/index.js';
import type { RunReport } from '../results/index.js';
import { EXIT } from '../results/index.js';
import type { AllFields } from '../run/index.js';
import { unique } from '../support/index.js';
import type { ParsedArguments } from './command.js';
import { projectOptionsFromFlags, selectionFromFlags } from './flag-options.js';
import { gateFlags, monitorFlags, pathsFlag, planFlags, projectFlags, runFlags, selectionFlags } from './flags.js';
import { interruptible } from './interrupt.js';
import { reportFlags } from './report-flags.js';

const MAX_TREND_RUNS = 90;

export const checkFlags = {
  ...pathsFlag,
  ...projectFlags,
  ...selectionFlags,
  ...runFlags,
  ...planFlags,
  ...gateFlags,
  ...monitorFlags,
  ...reportFlags,
};

type CheckArguments = ParsedArguments<typeof checkFlags>;

/** The options that tie a run to this process: its signals and its terminal. */
type ProcessOption = 'signal' | 'log' | 'trace' | 'onStart' | 'onResult';

/** Runs checks with a progress line, prints the outcome, writes the reports and returns the exit code. */
export async function runAndReport(args: CheckArguments, freshness: CheckOptions['freshness']): Promise<number> {
  const reportPaths = reportPathsFromFlags(args);
  const earlierReports = [args.baseline, args.rerunFailed].filter((path) => path !== undefined);
  await prepareReports(reportPaths, earlierReports);
  const out = (await writesToStdout(reportPaths)) ? process.stderr : process.stdout;
  const style = terminalStyle(out);
  return interruptible(async (signal) => {
    let progress = await startProgress('Reading the project');
    let done = 0;
    let total = 0;
    const options: AllFields<CheckOptions> = {
      ...checkOptionsFromFlags(args),
      freshness,
      signal,
      log: (line) => progress.log(line),
      trace: args.debug ? (line) => progress.log(line) : undefined,
      async onStart(project, checks) {
        total = checks.length;
        progress.stop();
        const warehouses = unique(checks.map(({ warehouse }) => warehouse));
        const mode = project.strict ? 'strict' : 'dbt';
        out.write(`${consoleHeader({ project: project.name, mode, checks: total, warehouses })}\n`);
        progress = await startProgress(progressText(done, total));
      },
      onResult() {
        // With --wait, a check has a result for each attempt.
        done = Math.min(done + 1, total);
        progress.update(progressText(done, total));
      },
    };
    const outcome = await check(options);
    progress.stop();
    const report = { ...outcome, notices: [...outcome.notices, ...unusedWebhookNotices(args.history)] };
    const problems = await writeReports(report, reportPaths, {
      history: await readTrendRuns(report, reportPaths.html, args.history),
    });
    out.write(consoleReport(report, { ...style, rows: args.samples }));
    const unpublished = await publishToGitHub(report, (text) => out.write(text));
    for (const problem of unpublished) out.write(`${formatProblem(problem, { ...style, warning: true })}\n`);
    for (const problem of problems) out.write(`${formatProblem(problem, style)}\n`);
    return Math.max(report.exit_code, problems.length > 0 ? EXIT.notJudged : EXIT.passed);
  });
}

function checkOptionsFromFlags(args: CheckArguments): AllFields<Omit<CheckOptions, ProcessOption>> {
  return {
    ...projectOptionsFromFlags(args, { paths: args.paths, dialect: undefined }),
    ...selectionFromFlags(args),
    baseline: args.baseline,
    rerunFailed: args.rerunFailed,
    changedSince: args.changedSince,
    failOnRemoved: args.failOnRemoved,
    // Only a JSON report can become a baseline, which is what the measurements are for.
    measureFailures: args.json !== undefined,
    baselineKeys: args.baselineKeys,
    history: args.history,
    historyDays: args.historyDays,
    slackWebhooks: args.slackWebhook ?? webhookFromEnv('DQ_SLACK_WEBHOOK', args.history),
    webhooks: args.webhook ?? webhookFromEnv('DQ_WEBHOOK', args.history),
    asOf: args.asOf,
    optimize: args.optimize,
    proofs: args.proofs,
    largeTableRows: undefined,
    samples: args.samples,
    warnError: args.warnError,
    failFast: args.failFast,
    timeoutSeconds: args.timeout,
    queryTimeoutSeconds: args.queryTimeout,
    waitSeconds: args.wait,
    pokeIntervalSeconds: args.pokeInterval,
    hooks: args.hooks,
    storeFailures: args.storeFailures,
    failuresDir: args.failuresDir,
    review: undefined,
  };
}

function reportPathsFromFlags(args: CheckArguments): AllFields<ReportPaths> {
  return {
    json: args.json,
    junit: args.junit,
    markdown: args.markdown,
    html: args.html,
    'run-results': args.runResults,
    metrics: args.metrics,
  };
}

/** The variable may be set for every CI job, so it is used only in runs that keep a history. */
function webhookFromEnv(variable: string, history: string | undefined): string[] {
  const url = process.env[variable];
  return url && history !== undefined ? [url] : [];
}

function unusedWebhookNotices(history: string | undefined): string[] {
  const unused = ['DQ_SLACK_WEBHOOK', 'DQ_WEBHOOK'].filter((name) => process.env[name] && history === undefined);
  return unused.map((name) => `${name} is set, but alerts need a history, so none is sent. Add --history DIR.`);
}

/** The runs before this one, for the trend charts. Only the HTML report uses them. */
async function readTrendRuns(
  report: RunReport,
  html: string | undefined,
  history: string | undefined,
): Promise<RunReport[]> {
  if (html === undefined || history === undefined) return [];
  const { runs } = await readHistory(history, MAX_TREND_RUNS).catch(() => ({ runs: [] }));
  return runs.filter(({ started_at }) => started_at !== report.started_at);
}
