/** Small helpers for tests of pure code. */
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';

/** The code, message and hint of the error that `action` throws or rejects with. */
export async function refusalOf(action: () => unknown) {
  try {
    await action();
  } catch ({ code, message, hint }) {
    return { code, message, hint };
  }
}

/** A folder that is removed when the test ends. A text that starts with `->` makes a symbolic link. */
export function folderOf(files: Record<string, string>): string {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'dq-unit-')));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  for (const [name, text] of Object.entries(files)) {
    const path = join(dir, name);
    mkdirSync(dirname(path), { recursive: true });
    if (text.startsWith('->')) symlinkSync(text.slice(2), path);
    else writeFileSync(path, text);
  }
  return dir;
}

/** A stand-in for a query function. It gives these rows in turn, and keeps the SQL on one line each in `sent`. */
export function answering(...answers) {
  const sent: string[] = [];
  const query = async (sql: string) => {
    const answer = answers[sent.push(oneLine(sql)) - 1];
    if (!answer) throw new Error(`No answer for ${sql}`);
    return Array.isArray(answer) ? rowsOf(...answer) : answer;
  };
  return Object.assign(query, { sent });
}

/** A query's result. Its cells are text, as a warehouse gives them. */
export function rowsOf(...rows) {
  return {
    columns: (rows[0] ?? []).map((_, index) => ({ name: `c${index}`, kind: 'text' })),
    rows: rows.map((row) => row.map((cell) => (cell === null ? null : String(cell)))),
  };
}

export function oneLine(sql: string): string {
  return sql.replace(/\s+/g, ' ').replaceAll('( ', '(').replaceAll(' )', ')');
}
