/**
 * dq's own streaming CSV parser. It gives each record its line number, and marks quoting errors instead of repairing
 * them.
 */

import { countLineEnds, streamText } from '../file-io.js';

export interface CsvSyntax {
  readonly delimiter: string;
  /** Empty where fields are never quoted. */
  readonly quote: string;
  readonly escape: string;
  /** Which spaces to remove from an unquoted value. */
  readonly trim: 'none' | 'leading' | 'both';
}

export interface CsvRecord {
  /** The line on which it starts. */
  readonly line: number;
  /** Null is an empty field with no quotes. */
  readonly fields: readonly (string | null)[];
  readonly quoteError?: 'unclosed quote' | 'text after quote';
}

/** A longer record is reported as an unclosed quote. */
const MAX_RECORD_LENGTH = 2 ** 24;
const LF = 10;
const CR = 13;
const SPACE = 32;

/** Splits text into records as it arrives. LF, CRLF and CR all end a line, even mixed in one file. */
export class CsvParser {
  private unparsed = '';
  /** An unfinished record is parsed again only once its text has doubled, or a long one would take quadratic time. */
  private retryAtLength = 0;
  private line: number;

  constructor(
    private readonly syntax: CsvSyntax,
    private linesToSkip = 0,
  ) {
    this.line = linesToSkip + 1;
  }

  /** Adds a chunk of text, and returns the records that it completes. `isLast` says that the text ends here. */
  read(chunk: string, isLast: boolean): CsvRecord[] {
    const text = this.unparsed + chunk;
    if (!isLast && text.length < this.retryAtLength) {
      this.unparsed = text;
      return [];
    }
    const records: CsvRecord[] = [];
    // A CR at the end of a chunk may be half of a CRLF.
    const lineEnd = isLast ? /\r\n?|\n/g : /\r\n|\r(?!$)|\n/g;
    let at = 0;
    for (; this.linesToSkip > 0 && lineEnd.test(text); this.linesToSkip--) at = lineEnd.lastIndex;
    while (this.linesToSkip === 0 && at < text.length) {
      const end = this.readRecord(text, at, isLast, records);
      if (end < 0) break;
      at = end;
    }
    this.unparsed = text.slice(at);
    this.retryAtLength = Math.min(2 * this.unparsed.length, MAX_RECORD_LENGTH);
    if (this.unparsed.length > MAX_RECORD_LENGTH)
      records.push({ line: this.line, fields: [], quoteError: 'unclosed quote' });
    return records;
  }

  /**
   * Parses one record into `records`. Returns where the next starts, or -1 if this one may continue in the next chunk.
   */
  private readRecord(text: string, start: number, isLast: boolean, records: CsvRecord[]): number {
    const { quote, trim } = this.syntax;
    const delimiter = this.syntax.delimiter.charCodeAt(0);
    const quoteCode = quote.charCodeAt(0);
    const fields: (string | null)[] = [];
    let quoteError: CsvRecord['quoteError'];
    let lines = 1;
    let at = start;
    for (; ; at++) {
      let from = at;
      // Spaces before an opening quote are skipped. An unquoted value keeps them, unless it is trimmed.
      if (delimiter !== SPACE) while (text.charCodeAt(at) === SPACE) at++;
      let quoted: string | undefined;
      if (text.charCodeAt(at) === quoteCode) {
        const close = this.findClosingQuote(text, at + 1);
        if (close < 0) quoteError ??= 'unclosed quote';
        quoted = text.slice(at + 1, close < 0 ? text.length : close);
        lines += countLineEnds(quoted);
        at = close < 0 ? text.length : close + 1;
        from = at;
      } else if (trim !== 'none') from = at;
      for (; at < text.length; at++) {
        const code = text.charCodeAt(at);
        if (code === delimiter || code === LF || code === CR) break;
      }
      const unquoted = text.slice(from, at);
      if (quoted === undefined) fields.push((trim === 'both' ? unquoted.trim() : unquoted) || null);
      else fields.push(this.unescapeQuotes(quoted));
      if (quoted !== undefined && unquoted.trim() !== '') quoteError ??= 'text after quote';
      if (text.charCodeAt(at) !== delimiter) break;
    }
    if (!isLast && at >= text.length - 1) return -1;
    records.push({ line: this.line, fields, quoteError });
    this.line += lines;
    return at + (text.startsWith('\r\n', at) ? 2 : 1);
  }

  private findClosingQuote(text: string, from: number): number {
    const { quote, escape: escaper } = this.syntax;
    for (let at = from; at < text.length; at++) {
      if (text[at] === escaper && (text[at + 1] === quote || text[at + 1] === escaper)) at++;
      else if (text[at] === quote) return at;
    }
    return -1;
  }

  private unescapeQuotes(quoted: string): string {
    const { quote, escape: escaper } = this.syntax;
    if (!quoted.includes(escaper)) return quoted;
    return quoted
      .split(escaper + escaper)
      .map((part) => part.split(escaper + quote).join(quote))
      .join(escaper);
  }
}

export async function* readRecords(path: string, parser: CsvParser, signal: AbortSignal): AsyncGenerator<CsvRecord[]> {
  for await (const text of streamText(path, signal)) yield parser.read(text, false);
  yield parser.read('', true);
}

/** Whether every field is empty or only white space. */
export function isBlank(record: CsvRecord): boolean {
  return !record.quoteError && record.fields.every((field) => !field?.trim());
}
