/** Writes failing rows to CSV files, for `--failures-dir`, with hidden columns and secrets masked. */
import { rm } from 'node:fs/promises';
import { failingRowsSql } from '../../compile/index.js';
import type { FailureCounts } from '../../plan/index.js';
import { DqError, describeFileError, MASK, redact, streamFileAtomic } from '../../support/index.js';
import type { Warehouse } from '../../warehouse/index.js';
import { type Cell, isNumeric } from '../../warehouse/index.js';
import { isHiddenColumn } from '../hidden-columns.js';
import { hasNoFailures, showsBlindSpot } from '../samples.js';

/** Streams a check's failing rows to its file. If it has none, the file of an earlier run is deleted. */
export async function writeFailuresCsv(
  counts: FailureCounts,
  database: Pick<Warehouse, 'stream'>,
  path: string,
): Promise<void> {
  const { check } = counts;
  try {
    if (hasNoFailures(counts)) return await rm(path, { force: true });
    await streamFileAtomic(path, async (append) => {
      let isFirst = true;
      await database.stream(failingRowsSql(check, showsBlindSpot(counts)), ({ columns, rows }) => {
        const hidden = columns.map(({ name }) => isHiddenColumn(check, name));
        const numeric = columns.map(({ kind }) => isNumeric(kind));
        const lines = rows.map((row) =>
          row.map((cell, index) => csvField(hidden[index] ? MASK : cell, numeric[index] ?? false)),
        );
        if (isFirst) lines.unshift(columns.map(({ name }) => csvField(name, false)));
        isFirst = false;
        return append(lines.map((fields) => `${fields.join(',')}\n`).join(''));
      });
    });
  } catch (error) {
    throw error instanceof DqError
      ? error
      : new DqError(`Cannot write ${path}: ${describeFileError(error)}.`, { code: 'file_unwritable', cause: error });
  }
}

/**
 * NULL is an empty field and empty text is `""`. A spreadsheet would run text that starts like a formula, quoted or
 * not, so that gets an apostrophe; so does such text after a `;` or a tab, where some locales start a new cell.
 */
function csvField(cell: Cell, isNumber: boolean): string {
  if (cell === null) return '';
  if (isNumber && Number.isFinite(Number(cell))) return redact(cell);
  const text = redact(cell).replace(/^(?=[\t\r]|\s*[=+\-@＝＋－＠])|(?<=[;\t])(?=\s*[=+@])/g, "'");
  return text === '' || /[",;\t\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
