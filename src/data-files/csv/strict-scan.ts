/**
 * A fast test of whether a file is strict CSV (RFC 4180, one kind of line end, rows of equal width). DuckDB reads such
 * a file just as `CsvParser` does, and much faster. In other files it lets some ragged rows pass, so it is not used.
 */

import { streamBytes } from '../file-io.js';

const LF = 10;
const CR = 13;
const QUOTE = 34;

interface StrictCsvCounts {
  /** Includes the header, but not empty lines. */
  readonly records: number;
  /** Records whose fields are all empty. */
  readonly emptyRecords: number;
  /** Whether the first record has a line end inside quotes. */
  readonly isFirstMultiline: boolean;
  /** Whether a quoted value's first and last lines have as many delimiters as rows would have there. */
  readonly hasRowsInQuotes: boolean;
}

/** Counts the records of a file. Undefined unless it is strict CSV with `width` fields in every record. */
export async function scanStrictCsv(
  path: string,
  delimiter: string,
  width: number,
  signal: AbortSignal,
): Promise<StrictCsvCounts | undefined> {
  const scan = new StrictScan(delimiter.charCodeAt(0), width);
  for await (const bytes of streamBytes(path, signal)) if (!scan.accepts(bytes)) return undefined;
  return scan.acceptsEnd() ? scan : undefined;
}

class StrictScan implements StrictCsvCounts {
  records = 0;
  emptyRecords = 0;
  isFirstMultiline = false;
  hasRowsInQuotes = false;
  private inQuotes = false;
  /** The delimiters on the current line of a quoted value, and on its first line once that has ended. */
  private quotedDelimiters = 0;
  private firstLineDelimiters = -1;
  /** The last byte read. */
  private previous = LF;
  /** The fields of the current record so far, and whether any of them holds something. */
  private fields = 1;
  private hasValue = false;
  private usesCrLf?: boolean;

  constructor(
    private readonly delimiter: number,
    private readonly width: number,
  ) {}

  /** Reads a chunk. Returns false at the first byte that is not strict CSV. */
  accepts(bytes: Buffer): boolean {
    const { delimiter } = this;
    // Local variables keep the loop over every byte fast.
    let { inQuotes, previous, fields, hasValue } = this;
    for (let at = 0; at < bytes.length; at++) {
      const byte = bytes[at] ?? 0;
      if (inQuotes) {
        if (byte === QUOTE) {
          inQuotes = false;
          // The value's first line would complete a row, and its last line would start one.
          if (this.firstLineDelimiters === this.width - fields && this.quotedDelimiters === fields - 1)
            this.hasRowsInQuotes = true;
        } else {
          hasValue = true;
          if (byte === delimiter) this.quotedDelimiters++;
          else if (byte === LF || byte === CR) this.endQuotedLine();
        }
      } else if (byte === LF) {
        this.usesCrLf ??= previous === CR;
        if (this.usesCrLf !== (previous === CR) || !this.endRecord(fields, hasValue)) return false;
        fields = 1;
        hasValue = false;
      } else if (previous === CR) return false;
      else if (byte === delimiter) fields++;
      else if (byte === QUOTE) {
        if (previous === QUOTE) hasValue = true;
        else if (previous !== delimiter && previous !== LF) return false;
        else {
          this.quotedDelimiters = 0;
          this.firstLineDelimiters = -1;
        }
        inQuotes = true;
      } else if (byte !== CR) {
        if (previous === QUOTE || byte === 0) return false;
        hasValue = true;
      }
      previous = byte;
    }
    Object.assign(this, { inQuotes, previous, fields, hasValue });
    return true;
  }

  acceptsEnd(): boolean {
    return !this.inQuotes && this.previous !== CR && this.endRecord(this.fields, this.hasValue);
  }

  private endQuotedLine(): void {
    if (this.records === 0) this.isFirstMultiline = true;
    if (this.firstLineDelimiters < 0) this.firstLineDelimiters = this.quotedDelimiters;
    this.quotedDelimiters = 0;
  }

  /** Returns whether the record has the right width, or is an empty line. */
  private endRecord(fields: number, hasValue: boolean): boolean {
    if (fields === 1 && !hasValue) return true;
    this.records++;
    if (!hasValue) this.emptyRecords++;
    return fields === this.width;
  }
}
