import { bytesOf, lineEndsIn, textOf } from '../plain-text.js';

export interface CsvSyntax {
  readonly delimiter: string;
  /** Empty where fields are never quoted. */
  readonly quote: string;
  readonly escape: string;
  /** The spaces that are not part of a value without quotes. */
  readonly trim: 'none' | 'leading' | 'both';
}

export interface CsvRecord {
  /** Where it starts. */
  readonly line: number;
  /** Null stands for an empty field with no quotes. */
  readonly fields: readonly (string | null)[];
  readonly flaw?: 'unclosed quote' | 'text after quote';
}

/** A longer record is taken for a quote that is never closed. */
const LONGEST_RECORD = 2 ** 24;
const LF = 10;
const CR = 13;
const SPACE = 32;
const QUOTE = 34;

/** Splits text into records as it arrives. Any of the three line ends will do, also within one file. */
export class CsvParser {
  private rest = '';
  /** An unfinished record is parsed again only once its text has doubled, or a long one would take quadratic time. */
  private enough = 0;
  private line: number;

  constructor(
    private readonly syntax: CsvSyntax,
    private linesToSkip = 0,
  ) {
    this.line = linesToSkip + 1;
  }

  /** The records that `more` completes. `last` says that the text ends here. */
  read(more: string, last: boolean): CsvRecord[] {
    const text = this.rest + more;
    if (!last && text.length < this.enough) {
      this.rest = text;
      return [];
    }
    const records: CsvRecord[] = [];
    const lineEnd = last ? /\r\n?|\n/g : /\r\n|\r(?!$)|\n/g;
    let at = 0;
    for (; this.linesToSkip > 0 && lineEnd.test(text); this.linesToSkip--) at = lineEnd.lastIndex;
    while (this.linesToSkip === 0 && at < text.length) {
      const end = this.readRecord(text, at, last, records);
      if (end < 0) break;
      at = end;
    }
    this.rest = text.slice(at);
    this.enough = Math.min(2 * this.rest.length, LONGEST_RECORD);
    if (this.rest.length > LONGEST_RECORD) records.push({ line: this.line, fields: [], flaw: 'unclosed quote' });
    return records;
  }

  /** Returns where the next record starts, or -1 if this one may go on in text that has not arrived. */
  private readRecord(text: string, start: number, last: boolean, records: CsvRecord[]): number {
    const { quote, trim } = this.syntax;
    const delimiter = this.syntax.delimiter.charCodeAt(0);
    const opener = quote.charCodeAt(0);
    const fields: (string | null)[] = [];
    let flaw: CsvRecord['flaw'];
    let lines = 1;
    let at = start;
    for (; ; at++) {
      let from = at;
      if (delimiter !== SPACE) while (text.charCodeAt(at) === SPACE) at++;
      let quoted: string | undefined;
      if (text.charCodeAt(at) === opener) {
        const close = this.closingQuote(text, at + 1);
        if (close < 0) flaw ??= 'unclosed quote';
        quoted = text.slice(at + 1, close < 0 ? text.length : close);
        lines += lineEndsIn(quoted);
        at = from = close < 0 ? text.length : close + 1;
      } else if (trim !== 'none') from = at;
      for (; at < text.length; at++) {
        const code = text.charCodeAt(at);
        if (code === delimiter || code === LF || code === CR) break;
      }
      const bare = text.slice(from, at);
      if (quoted === undefined) fields.push((trim === 'both' ? bare.trim() : bare) || null);
      else fields.push(this.unescaped(quoted));
      if (quoted !== undefined && bare.trim() !== '') flaw ??= 'text after quote';
      if (text.charCodeAt(at) !== delimiter) break;
    }
    if (!last && at >= text.length - 1) return -1;
    records.push({ line: this.line, fields, flaw });
    this.line += lines;
    return at + (text.startsWith('\r\n', at) ? 2 : 1);
  }

  private closingQuote(text: string, from: number): number {
    const { quote, escape: escaper } = this.syntax;
    for (let at = from; at < text.length; at++) {
      if (text[at] === escaper && (text[at + 1] === quote || text[at + 1] === escaper)) at++;
      else if (text[at] === quote) return at;
    }
    return -1;
  }

  private unescaped(quoted: string): string {
    const { quote, escape: escaper } = this.syntax;
    if (!quoted.includes(escaper)) return quoted;
    return quoted
      .split(escaper + escaper)
      .map((part) => part.split(escaper + quote).join(quote))
      .join(escaper);
  }
}

export async function* recordsOf(path: string, parser: CsvParser, signal: AbortSignal): AsyncGenerator<CsvRecord[]> {
  for await (const text of textOf(path, signal)) yield parser.read(text, false);
  yield parser.read('', true);
}

export function isBlank(record: CsvRecord): boolean {
  return !record.flaw && record.fields.every((field) => !field?.trim());
}

export interface RegularFile {
  /** The header included, and empty lines not. */
  readonly records: number;
  /** Those whose fields are all empty. */
  readonly emptyRecords: number;
  /** Whether the first record has a line end inside quotes. */
  readonly isFirstWrapped: boolean;
}

/**
 * Counts the records of a file that is strict RFC 4180, with one kind of line end and `width` fields in every record.
 * DuckDB reads such a file just as `CsvParser` does, and much faster; in others it lets some ragged rows pass.
 */
export async function scanRegular(
  path: string,
  delimiter: string,
  width: number,
  signal: AbortSignal,
): Promise<RegularFile | undefined> {
  const scan = new RegularScan(delimiter.charCodeAt(0), width);
  for await (const bytes of bytesOf(path, signal)) if (!scan.accepts(bytes)) return undefined;
  return scan.acceptsEnd() ? scan : undefined;
}

class RegularScan implements RegularFile {
  records = 0;
  emptyRecords = 0;
  isFirstWrapped = false;
  private quoted = false;
  private previous = LF;
  private fields = 1;
  private hasValue = false;
  private returns?: boolean;

  constructor(
    private readonly delimiter: number,
    private readonly width: number,
  ) {}

  accepts(bytes: Buffer): boolean {
    const { delimiter } = this;
    let { quoted, previous, fields, hasValue } = this;
    for (let at = 0; at < bytes.length; at++) {
      const byte = bytes[at] ?? 0;
      if (quoted) {
        if (byte === QUOTE) quoted = false;
        else hasValue = true;
        if ((byte === LF || byte === CR) && this.records === 0) this.isFirstWrapped = true;
      } else if (byte === LF) {
        this.returns ??= previous === CR;
        if (this.returns !== (previous === CR) || !this.endRecord(fields, hasValue)) return false;
        fields = 1;
        hasValue = false;
      } else if (previous === CR) return false;
      else if (byte === delimiter) fields++;
      else if (byte === QUOTE) {
        if (previous === QUOTE) hasValue = true;
        else if (previous !== delimiter && previous !== LF) return false;
        quoted = true;
      } else if (byte !== CR) {
        if (previous === QUOTE || byte === 0) return false;
        hasValue = true;
      }
      previous = byte;
    }
    Object.assign(this, { quoted, previous, fields, hasValue });
    return true;
  }

  acceptsEnd(): boolean {
    return !this.quoted && this.previous !== CR && this.endRecord(this.fields, this.hasValue);
  }

  /** Returns whether the record has the right width, or is an empty line. */
  private endRecord(fields: number, hasValue: boolean): boolean {
    if (fields === 1 && !hasValue) return true;
    this.records++;
    if (!hasValue) this.emptyRecords++;
    return fields === this.width;
  }
}
