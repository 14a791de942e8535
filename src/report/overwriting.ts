/**
 * Keeps a report from replacing a file that dq reads. It goes by what the file holds, so it needs no project: a spec
 * that was taken for a flag's value is never read, and a broken project names no data files.
 */
import { open } from 'node:fs/promises';
import { extname } from 'node:path';
import { destinationOf } from '../support/atomic-file.js';

const HEAD_BYTES = 1 << 20;

/** How each report starts. The JSON of a run may have been trimmed by hand, to serve as a baseline. */
const REPORT_STARTS: readonly RegExp[] = [
  /^\{\s*"version":\s*\d+,\s*"dq_version":/,
  /^(?=\{)(?=.*"version":\s*\d)(?=.*"warehouse":).*"results":\s*\[/s,
  /^\{\s*"version":\s*\d+,\s*"results":\s*\[\s*\]/,
  /^\{\s*"metadata":\s*\{\s*"dbt_schema_version":\s*"[^"]*\/run-results\//,
  /^\{\s*"checks":\s*\[\s*(\]|\{\s*"name":.*"last_run":)/s,
  /^(<\?xml[^>]*>\s*)?<testsuite/,
  /^<!-- dq report -->/m,
  /^<!doctype html>/i,
  /^# HELP dq_/,
];

/** Kinds of file that dq never reads. */
const ONLY_WRITTEN = new Set(['.xml', '.html', '.htm', '.prom', '.log']);
/** Kinds of file that dq only reads, whatever they hold. */
const ONLY_READ = new Set(['.yml', '.yaml', '.sql', '.csv', '.tsv', '.parquet', '.xlsx', '.duckdb', '.db']);

/** Throws if `path` leads to a file that may be an input: one that is neither empty nor an earlier report. */
export async function refuseToOverwriteInput(path: string): Promise<void> {
  const destination = await destinationOf(path);
  if (destination.kind !== 'file' || destination.mode === undefined) return;
  if (path === process.env.GITHUB_STEP_SUMMARY) return;
  if (mayBeInput(extname(destination.path).toLowerCase(), await readHead(destination.path))) {
    throw new Error('that file is not a report, and dq may need to read it');
  }
}

function mayBeInput(extension: string, head: string): boolean {
  if (ONLY_WRITTEN.has(extension)) return false;
  if (ONLY_READ.has(extension)) return !REPORT_STARTS.some((start) => start.exec(head)?.index === 0 && isOwn(head));
  if (head === '' || REPORT_STARTS.some((start) => start.test(head))) return false;
  if (extension === '.md') return /\{%-?\s*docs\b/.test(head);
  // Data in UTF-16 starts with a mark or a zero byte.
  if (extension === '.json') return head !== '{}' && /^[[{\ufffd\0]/.test(head);
  return true;
}

/** A spec may be written as JSON, and hold any of the words of a report. */
function isOwn(head: string): boolean {
  return !head.startsWith('{') || /"(dq_version|dbt_schema_version|last_run)":/.test(head);
}

async function readHead(path: string): Promise<string> {
  const file = await open(path, 'r');
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(HEAD_BYTES), 0, HEAD_BYTES, 0);
    return buffer.toString('utf8', 0, bytesRead).trim();
  } finally {
    await file.close();
  }
}
