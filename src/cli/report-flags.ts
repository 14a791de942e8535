import type { Options } from 'yargs';
import type { ReportFormat } from '../report/files.js';

const reportFile = {
  type: 'string',
  requiresArg: true,
  group: 'Reports (each takes a file, or - for standard output):',
  /** yargs makes a list of a repeated flag. The last one wins. */
  coerce: (given: string | string[]): string | undefined => [given].flat().at(-1),
} as const;

export const reportFlags = {
  junit: { ...reportFile, describe: 'JUnit XML, for a CI server' },
  json: { ...reportFile, describe: 'Every result as JSON; also what --baseline reads' },
  markdown: { ...reportFile, describe: 'Markdown that fits a pull-request comment' },
  html: { ...reportFile, describe: 'One self-contained page, with search and filters' },
  'run-results': { ...reportFile, describe: "dbt's run_results.json" },
  metrics: { ...reportFile, describe: "Prometheus' text format" },
} as const satisfies Record<ReportFormat, Options>;
