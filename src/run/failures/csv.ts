import { rm } from 'node:fs/promises';
import { failingRowsSql } from '../../compile/failing-rows.js';
import type { FailureCounts } from '../../plan/step.js';
import { describeFileError, streamFileAtomic } from '../../support/atomic-file.js';
import { DqError } from '../../support/errors.js';
import { MASK, redact } from '../../support/secrets.js';
import { type Cell, isNumeric } from '../../warehouse/rows.js';
import type { Warehouse } from '../../warehouse/warehouse.js';
import { isClean, showsBlindSpot } from '../evidence.js';
import { isHidden } from '../hidden-columns.js';

/** Streams a check's failing rows to its file. A check with none leaves no file, not even an earlier run's. */
export async function writeFailuresCsv(
  tally: FailureCounts,
  holder: Pick<Warehouse, 'stream'>,
  path: string,
): Promise<void> {
  const { check } = tally;
  try {
    if (isClean(tally)) return await rm(path, { force: true });
    await streamFileAtomic(path, async (append) => {
      let isFirst = true;
      await holder.stream(failingRowsSql(check, showsBlindSpot(tally)), ({ columns, rows }) => {
        const hidden = columns.map(({ name }) => isHidden(check, name));
        const numeric = columns.map(({ kind }) => isNumeric(kind));
        const lines = rows.map((row) =>
          row.map((cell, at) => csvField(hidden[at] ? MASK : cell, numeric[at] ?? false)),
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
