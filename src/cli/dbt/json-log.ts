/** `--log-format json`: prints a run as dbt's structured events, one JSON object to a line. */
import { randomUUID } from 'node:crypto';
import { formatProblem, printableJson, summarizeResult } from '../../report/index.js';
import type { CheckResult, Status } from '../../results/index.js';
import { type Problem, redact } from '../../support/index.js';
import { isLogged, type LogLevel, type RunPrinter } from '../run-printer.js';

const EVENT_CODES = {
  Note: 'Z050',
  PrintEvent: 'Z052',
  MainEncounteredError: 'Z002',
  LogTestResult: 'Q007',
  LogFreshnessResult: 'Q018',
  StatsLine: 'Z023',
} as const;

const LEVEL_BY_STATUS: Readonly<Record<Status, LogLevel>> = {
  pass: 'info',
  skipped: 'info',
  warn: 'warn',
  fail: 'error',
  error: 'error',
};
const FRESHNESS_STATUSES: Partial<Record<Status, string>> = { fail: 'error', error: 'runtime error' };
const invocationId = randomUUID();

/** One event as a line of JSON, without the newline. */
export function formatJsonEvent(name: keyof typeof EVENT_CODES, level: LogLevel, text: string, data?: object): string {
  const msg = redact(text);
  const info = { name, code: EVENT_CODES[name], level, msg, ts: new Date().toISOString(), invocation_id: invocationId };
  return printableJson({
    data: data ?? { msg },
    info: { ...info, pid: process.pid, thread: 'MainThread', category: '', extra: {} },
  });
}

/** Notices are printed at every `minimum` level, because they say what dq did not do. */
export function createJsonPrinter(out: NodeJS.WriteStream, minimum: LogLevel): RunPrinter {
  const write = (line: string): void => void out.write(`${line}\n`);
  const emit = (...event: Parameters<typeof formatJsonEvent>): void => {
    if (isLogged(event[1], minimum)) write(formatJsonEvent(...event));
  };
  const problem = (each: Problem, isWarning = false): void => {
    const text = formatProblem(each, { color: false, warning: isWarning });
    if (isWarning) emit('Note', 'warn', text);
    else emit('MainEncounteredError', 'error', text, { exc: redact(text) });
  };
  return {
    header: (text) => emit('Note', 'info', text),
    log: (line) => emit('Note', 'info', line),
    problem,
    report({ results, notices, errors }) {
      for (const notice of notices) write(formatJsonEvent('Note', 'warn', notice));
      for (const [index, result] of results.entries()) {
        const name = result.type === 'freshness' ? 'LogFreshnessResult' : 'LogTestResult';
        const text = `${result.status.toUpperCase()} ${result.name}: ${summarizeResult(result)}`;
        emit(name, LEVEL_BY_STATUS[result.status], text, resultData(result, index + 1, results.length));
      }
      for (const { file, line, ...error } of errors) {
        problem({ code: 'internal', ...error, location: file === undefined ? undefined : { file, line } });
      }
      const count = (...statuses: Status[]): number => results.filter(({ status }) => statuses.includes(status)).length;
      const stats = {
        pass: count('pass'),
        warn: count('warn'),
        error: count('fail', 'error'),
        skip: count('skipped'),
        total: results.length,
      };
      const counts = Object.entries(stats).map(([name, number]) => `${name.toUpperCase()}=${number}`);
      emit('StatsLine', 'info', `Done. ${counts.join(' ')}`, { stats });
    },
  };
}

function resultData(result: CheckResult, index: number, total: number): object {
  const { name, file, meta, seconds, table = '' } = result;
  const isFreshness = result.type === 'freshness';
  // In dbt the node is the source, not a check of it.
  const id = isFreshness && table.includes('.') ? result.id.replace(/^freshness\./, 'source.') : result.id;
  const status = (isFreshness && FRESHNESS_STATUSES[result.status]) || result.status;
  const node = { unique_id: id, node_name: name, node_path: file, node_status: status, meta };
  const common = { status, index, execution_time: seconds, node_info: { ...node, resource_type: id.split('.')[0] } };
  if (!isFreshness) return { ...common, name, num_models: total, num_failures: result.failures ?? 0 };
  const [sourceName, ...tableName] = table.split('.');
  return { ...common, total, source_name: sourceName, table_name: tableName.join('.') };
}
