/**
 * Reports rows without a value, when `empty_rows` does not say what they are. A spreadsheet writes them as spacing, and
 * a database writes a row of NULLs in the same way.
 */
import { fileError, setOptionHint } from './errors.js';
import type { FileLoadContext } from './load-context.js';

/** The lines of the first empty rows that were left out of a file. */
export interface EmptyRows {
  /** One that is as likely to be data as not. */
  doubtful?: number;
  /** One that is most likely spacing. */
  spacing?: number;
}

/** Throws for a doubtful row, and gives a notice for spacing. */
export function reportEmptyRows(context: FileLoadContext, file: string, { doubtful, spacing }: EmptyRows): void {
  const hint = `To check such rows, ${setOptionHint('empty_rows: keep')}. To leave them out, set \`empty_rows: skip\`.`;
  if (doubtful !== undefined) {
    throw fileError(file, doubtful, 'Every field of this row is empty. It may be data, or only spacing.', hint);
  }
  if (spacing === undefined) return;
  const message = 'This row is empty, and is left out with any others like it.';
  context.reporter.notify({ location: { file, line: spacing }, message, hint });
}
