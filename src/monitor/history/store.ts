import { randomBytes } from 'node:crypto';
import { readdir, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { NewerReportError, readReport } from '../../results/read-report.js';
import { REPORT_VERSION, type RunReport } from '../../results/run-report.js';
import { describeFileError, prepareFile, writeFileAtomic } from '../../support/atomic-file.js';
import { codeOf, DqError, type Problem } from '../../support/errors.js';
import { withoutValues } from './without-values.js';

export const DEFAULT_KEEP_DAYS = 90;

export interface History {
  /** In the order in which they started. */
  readonly runs: readonly RunReport[];
  /** Files that are damaged, or were written by a newer dq. */
  readonly passedOver: readonly Problem[];
}

/** Names sort by time, and only files named so are ever deleted. */
const RUN_FILE = new RegExp(`^run-(\\d{8}T\\d{9}Z)-[0-9a-f]{8}\\.v${REPORT_VERSION}\\.json$`);
const DAY_MS = 86_400_000;

/** Makes the folder, and refuses one that cannot be written. For before the run. */
export async function prepareHistory(folder: string): Promise<void> {
  try {
    await prepareFile(join(folder, fileName(new Date().toISOString())));
  } catch (error) {
    throw new DqError(cannotKeep(folder, error), { hint: 'Give --history a folder that dq may write.', cause: error });
  }
}

/** The runs in a folder, or only the `last` few. A folder that is not there holds none. */
export async function readHistory(folder: string, last = Infinity): Promise<History> {
  const names = await namesIn(folder);
  const runs: RunReport[] = [];
  const passedOver: Problem[] = [];
  for (const name of names.reverse()) {
    if (runs.length >= last && RUN_FILE.test(name)) continue;
    const file = resolve(folder, name);
    try {
      runs.push(readReport(file));
    } catch (error) {
      if (!(error instanceof DqError)) throw error;
      // Another run may have just pruned it.
      if (codeOf(error.cause) === 'ENOENT') continue;
      const hint = error instanceof NewerReportError ? error.hint : 'Delete it, or move it out of the history.';
      passedOver.push({ message: `Passed over in the history. ${error.message}`, location: { file }, hint });
    }
  }
  runs.sort((a, b) => Date.parse(a.started_at) - Date.parse(b.started_at));
  return { runs: runs.slice(Math.max(0, runs.length - last)), passedOver };
}

/**
 * Adds the run as a file of its own, so that runs at the same time need no lock, and deletes those that started over
 * `keepDays` before it. Returns what went wrong.
 */
export async function recordRun(folder: string, report: RunReport, keepDays = DEFAULT_KEEP_DAYS): Promise<Problem[]> {
  try {
    const kept = { ...report, results: report.results.map(withoutValues) };
    await writeFileAtomic(join(folder, fileName(report.started_at)), `${JSON.stringify(kept)}\n`);
    const oldest = stampOf(new Date(Math.max(0, Date.parse(report.started_at) - keepDays * DAY_MS)).toISOString());
    for (const name of await namesIn(folder)) {
      const stamp = name.match(RUN_FILE)?.[1];
      if (stamp && stamp < oldest && !isNewer(join(folder, name))) await rm(join(folder, name), { force: true });
    }
    return [];
  } catch (error) {
    return [{ message: cannotKeep(folder, error) }];
  }
}

function isNewer(file: string): boolean {
  try {
    readReport(file);
    return false;
  } catch (error) {
    return error instanceof NewerReportError;
  }
}

async function namesIn(folder: string): Promise<string[]> {
  try {
    return (await readdir(folder)).filter((name) => name.endsWith('.json') && !name.startsWith('.')).sort();
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return [];
    throw new DqError(`Cannot read the history in ${folder}: ${describeFileError(error)}.`, { cause: error });
  }
}

function fileName(startedAt: string): string {
  return `run-${stampOf(startedAt)}-${randomBytes(4).toString('hex')}.v${REPORT_VERSION}.json`;
}

function stampOf(time: string): string {
  return new Date(time).toISOString().replace(/[-:.]/g, '');
}

function cannotKeep(folder: string, error: unknown): string {
  return `Cannot keep the history in ${folder}: ${describeFileError(error)}.`;
}
