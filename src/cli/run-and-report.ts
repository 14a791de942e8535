import { check } from '../api/check.js';
import { readHistory } from '../monitor/history/store.js';
import type { Selection } from '../project/model/project.js';
import { prepareReports, takesStdout, writeReports } from '../report/files.js';
import { consoleHeader, consoleReport, formatProblem } from '../report/formats/console.js';
import { publishToGitHub } from '../report/formats/github.js';
import { progressText, startProgress } from '../report/progress.js';
import { terminalStyle } from '../report/terminal.js';
import { EXIT } from '../results/exit-codes.js';
import type { RunReport } from '../results/run-report.js';
import { unique } from '../support/collections.js';
import type { Arguments } from './command.js';
import { gateFlags, monitorFlags, pathsFlag, planFlags, projectFlags, runFlags, selectionFlags } from './flags.js';
import { interruptible } from './interrupt.js';
import { projectOptions } from './project-options.js';
import { reportFlags } from './report-flags.js';

const RUNS_IN_TRENDS = 90;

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

/** Runs checks with a progress line, prints the outcome, writes the reports and returns the exit code. */
export async function runAndReport(args: Arguments<typeof checkFlags> & Selection): Promise<number> {
  await prepareReports(
    args,
    [args.baseline, args.rerunFailed].filter((path) => path !== undefined),
  );
  const out = (await takesStdout(args)) ? process.stderr : process.stdout;
  const style = terminalStyle(out);
  return interruptible(async (signal) => {
    let progress = await startProgress('Reading the project');
    let [done, total] = [0, 0];
    const outcome = await check({
      ...projectOptions(args),
      signal,
      measureFailures: args.json !== undefined,
      timeoutSeconds: args.timeout,
      queryTimeoutSeconds: args.queryTimeout,
      waitSeconds: args.wait,
      pokeIntervalSeconds: args.pokeInterval,
      slackWebhooks: args.slackWebhook ?? webhookFrom('DQ_SLACK_WEBHOOK', args.history),
      webhooks: args.webhook ?? webhookFrom('DQ_WEBHOOK', args.history),
      log: (line) => progress.log(line),
      trace: args.debug ? (line) => progress.log(line) : undefined,
      async onStart(project, checks) {
        total = checks.length;
        progress.stop();
        const warehouses = unique(checks.map(({ warehouse }) => warehouse));
        out.write(
          `${consoleHeader({ project: project.name, mode: project.strict ? 'strict' : 'dbt', checks: total, warehouses })}\n`,
        );
        progress = await startProgress(progressText(done, total));
      },
      onResult: () => progress.update(progressText(Math.min(++done, total), total)),
    });
    progress.stop();
    const report = { ...outcome, notices: [...outcome.notices, ...unusedWebhookNotices(args.history)] };
    const problems = await writeReports(report, args, { history: await trendsFor(report, args) });
    out.write(consoleReport(report, { ...style, rows: args.samples }));
    const unpublished = await publishToGitHub(report, (text) => out.write(text));
    for (const problem of unpublished) out.write(`${formatProblem(problem, { ...style, warning: true })}\n`);
    for (const problem of problems) out.write(`${formatProblem(problem, style)}\n`);
    return Math.max(report.exit_code, problems.length > 0 ? EXIT.notJudged : EXIT.passed);
  });
}

/** A variable may be set for every job, so it counts only in those that keep a history. */
function webhookFrom(variable: string, history: string | undefined): string[] {
  const url = process.env[variable];
  return url && history !== undefined ? [url] : [];
}

function unusedWebhookNotices(history: string | undefined): string[] {
  const unused = ['DQ_SLACK_WEBHOOK', 'DQ_WEBHOOK'].filter((name) => process.env[name] && history === undefined);
  return unused.map((name) => `${name} is set, but alerts need a history, so none is sent. Add --history DIR.`);
}

/** The runs before this one, which only the HTML page has use for. */
async function trendsFor(
  report: RunReport,
  { html, history }: { html?: string; history?: string },
): Promise<RunReport[]> {
  if (html === undefined || history === undefined) return [];
  const { runs } = await readHistory(history, RUNS_IN_TRENDS).catch(() => ({ runs: [] }));
  return runs.filter(({ started_at }) => started_at !== report.started_at);
}
