/** One flag for each report format. */
import type { Options } from 'yargs';
import type { ReportFormat } from '../report/index.js';
import { grouped, textFlag } from './flag-types.js';

export const reportFlags = grouped('Reports (each takes a file, or - for standard output):', {
  junit: { ...textFlag, describe: 'JUnit XML, for a CI server' },
  json: { ...textFlag, describe: 'Every result, as JSON' },
  markdown: { ...textFlag, describe: 'Markdown, sized for a pull-request comment' },
  html: { ...textFlag, describe: 'One self-contained page, with search and filters' },
  'run-results': { ...textFlag, describe: "dbt's run_results.json" },
  metrics: { ...textFlag, describe: 'Metrics in the Prometheus text format' },
} as const satisfies Record<ReportFormat, Options>);
