/** `RunPrinter`, through which a run reaches the console, and the printer of ordinary text. */
import { consoleReport, formatProblem, terminalStyle } from '../report/index.js';
import type { RunReport, Status } from '../results/index.js';
import type { Problem } from '../support/index.js';
import { printAside } from './output.js';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'none'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export interface RunPrinter {
  header(text: string): void;
  report(report: RunReport): void;
  problem(problem: Problem, isWarning?: boolean): void;
  /** Takes what templates log. A printer that has this gets no progress line. */
  readonly log?: (line: string) => void;
}

interface TextOptions {
  /** How many sample rows to show. */
  readonly rows?: number;
  readonly color?: boolean;
  readonly level?: LogLevel;
}

export function isLogged(level: LogLevel, minimum: LogLevel): boolean {
  return LOG_LEVELS.indexOf(level) >= LOG_LEVELS.indexOf(minimum);
}

export function createTextPrinter(out: NodeJS.WriteStream, { rows, color, level = 'info' }: TextOptions): RunPrinter {
  const terminal = terminalStyle(out);
  const style = { ...terminal, color: color ?? terminal.color, rows };
  const problem: RunPrinter['problem'] = (each, warning) =>
    out.write(`${formatProblem(each, { ...style, warning })}\n`);
  if (isLogged('info', level)) {
    return { problem, header: (text) => out.write(`${text}\n`), report: (run) => out.write(consoleReport(run, style)) };
  }
  const shown: readonly Status[] = level === 'warn' ? ['warn', 'fail', 'error'] : ['fail', 'error'];
  return {
    problem,
    header: () => undefined,
    log: printAside,
    report(run) {
      // Notices say what dq did not do, so no level hides them.
      for (const notice of run.notices) printAside(notice);
      const needsAttention = run.exit_code !== 0 || run.results.some(({ status }) => shown.includes(status));
      if (needsAttention && level !== 'none') out.write(consoleReport({ ...run, notices: [] }, style));
    },
  };
}
