/**
 * Reports. A finished `RunReport` goes in, and text comes out: the console output, and a file for each format in
 * `formats/`. Nothing here queries a warehouse or changes a verdict.
 *
 * All formats take their wording from `details.ts` and `overview.ts`, so they agree. Text from users and warehouses
 * stays text: it cannot act as markup, a terminal escape or a CI command. Start with `files.ts`, then
 * `formats/console.ts`.
 */

export { formatFileLocation, summarizeResult } from './details.js';
export type { ReportFormat, ReportPaths } from './files.js';
export { prepareReports, writeArtifact, writeReports, writesToStdout } from './files.js';
export { consoleHeader, consoleReport, formatProblem, labelled } from './formats/console.js';
export { publishToGitHub } from './formats/github.js';
export { jsonReport, jsonText } from './formats/json.js';
export { junitReport } from './formats/junit.js';
export { runResultsReport } from './formats/run-results.js';
export type { SourceOfCheck } from './formats/sources.js';
export { sourcesReport } from './formats/sources.js';
export { checkHistories, historyText } from './history.js';
export { refuseToOverwriteInput } from './overwriting.js';
export { progressText, startProgress } from './progress.js';
export { isRunErrorId } from './run-error-id.js';
export { painter, printable, printableJson, safeOutput, terminalStyle, useColor } from './terminal.js';
export { formatShortList } from './text.js';
export { padToWidth, tableLines } from './text-table.js';
