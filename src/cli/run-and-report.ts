import { check } from '../api/check.js';
import { consoleHeader, consoleReport, formatProblem } from '../report/console.js';
import { prepareReports, takesStdout, writeReports } from '../report/files.js';
import { progressText, startProgress } from '../report/progress.js';
import { terminalStyle } from '../report/terminal.js';
import { EXIT } from '../run/stop.js';
import { unique } from '../support/collections.js';
import type { Arguments } from './command.js';
import { pathsFlag, planFlags, projectFlags, runFlags, selectionFlags } from './flags.js';
import { interruptible } from './interrupt.js';
import { projectOptions } from './project-options.js';
import { reportFlags } from './report-flags.js';

export const checkFlags = {
  ...pathsFlag,
  ...projectFlags,
  ...selectionFlags,
  ...runFlags,
  ...planFlags,
  ...reportFlags,
};

/** Runs checks with a progress line, prints the outcome, writes the reports and returns the exit code. */
export async function runAndReport(args: Arguments<typeof checkFlags>): Promise<number> {
  await prepareReports(args);
  const out = (await takesStdout(args)) ? process.stderr : process.stdout;
  const style = terminalStyle(out);
  return interruptible(async (signal) => {
    let progress = await startProgress('Reading the project');
    let [done, total] = [0, 0];
    const report = await check({
      ...projectOptions(args),
      signal,
      timeoutSeconds: args.timeout,
      queryTimeoutSeconds: args.queryTimeout,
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
      onResult: () => progress.update(progressText(++done, total)),
    });
    progress.stop();
    const problems = await writeReports(report, args);
    out.write(consoleReport(report, { ...style, rows: args.samples }));
    for (const problem of problems) out.write(`${formatProblem(problem, style)}\n`);
    return problems.length > 0 ? EXIT.notJudged : report.exit_code;
  });
}
