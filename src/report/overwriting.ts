/**
 * Stops a report from overwriting a file that dq reads, such as a spec. It decides from the file's extension and
 * contents, not from the project: a spec that was mistaken for a flag's value is never loaded, and a broken project
 * lists no data files.
 */
import { open } from 'node:fs/promises';
import { extname } from 'node:path';
import { DqError, resolveDestination } from '../support/index.js';

const HEAD_BYTES = 1 << 20;

/** How each kind of report starts. A JSON report may have been trimmed by hand, to serve as a baseline. */
const REPORT_STARTS: readonly RegExp[] = [
  /^\{\s*"version":\s*\d+,\s*"dq_version":/,
  /^(?=\{)(?=.*"version":\s*\d)(?=.*"warehouse":).*"results":\s*\[/s,
  /^\{\s*"version":\s*\d+,\s*"results":\s*\[\s*\]/,
  /^\{\s*"metadata":\s*\{\s*"dbt_schema_version":\s*"[^"]*\/(run-results|sources)\//,
  /^\{\s*"checks":\s*\[\s*(\]|\{\s*"name":.*"last_run":)/s,
  /^(<\?xml[^>]*>\s*)?<testsuite/,
  /^<!-- dq report -->/m,
  /^<!doctype html>/i,
  /^# HELP dq_/,
];

/** Extensions of files that dq never reads. */
const OUTPUT_EXTENSIONS = new Set(['.xml', '.html', '.htm', '.prom']);
/** Extensions of files that dq reads and does not write. */
const INPUT_EXTENSIONS = new Set(['.yml', '.yaml', '.sql', '.csv', '.tsv', '.parquet', '.xlsx', '.duckdb', '.db']);

/** Throws if `path` is an existing file that may be an input: one that is neither empty nor an earlier report. */
export async function refuseToOverwriteInput(path: string): Promise<void> {
  const destination = await resolveDestination(path);
  // A file without a `mode` does not exist yet.
  if (destination.kind !== 'file' || destination.mode === undefined) return;
  if (path === process.env.GITHUB_STEP_SUMMARY) return;
  if (mayBeInput(extname(destination.path).toLowerCase(), await readHead(destination.path))) {
    throw new DqError('that file is not a report, and dq may need to read it', { code: 'would_overwrite_input' });
  }
}

/** Whether a file that starts with `head` may be one that dq reads. When in doubt, it may. */
function mayBeInput(extension: string, head: string): boolean {
  if (OUTPUT_EXTENSIONS.has(extension)) return false;
  if (INPUT_EXTENSIONS.has(extension))
    return !REPORT_STARTS.some((start) => start.exec(head)?.index === 0 && cannotBeSpec(head));
  if (head === '' || REPORT_STARTS.some((start) => start.test(head))) return false;
  // dq reads a Markdown file only for its `{% docs %}` blocks.
  if (extension === '.md') return /\{%-?\s*docs\b/.test(head);
  // UTF-16 data starts with a byte order mark (read here as U+FFFD) or a zero byte.
  if (extension === '.json') return head !== '{}' && /^[[{\ufffd\0]/.test(head);
  return true;
}

/** A spec may be written as JSON and use the same keys as a report, so JSON needs a key that only reports have. */
function cannotBeSpec(head: string): boolean {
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
