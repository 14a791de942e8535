/** Builds the errors and hints about data files. Each names the file and, where it can, the option that fixes it. */

import { formatCount, plural, redact } from '../support/index.js';
import { WarehouseError } from '../warehouse/index.js';

const MAX_EXCERPT_LENGTH = 60;

export function fileError(file: string, line: number | undefined, message: string, hint?: string): WarehouseError {
  return new WarehouseError('unreadable', message, { location: { file, line }, hint });
}

/** Throws unless DuckDB loaded as many rows as dq counted records in the file. */
export function assertAllLoaded(file: string, counted: number, loaded: number): void {
  if (counted === loaded) return;
  throw fileError(
    file,
    undefined,
    `This file has ${plural(counted, 'record')}, but ${formatCount(loaded)} could be loaded.`,
    'If it was being written, run again once it is complete. Otherwise export it again.',
  );
}

/** The part of a hint that tells the user to set a file option. */
export function setOptionHint(option: string): string {
  return `set \`${option}\` under the table's "file:"`;
}

/** A value from a file, as a message shows it: quoted, truncated, and with secrets masked. */
export function excerpt(value: string): string {
  const masked = redact(value);
  return JSON.stringify(masked.length > MAX_EXCERPT_LENGTH ? `${masked.slice(0, MAX_EXCERPT_LENGTH)}…` : masked);
}
