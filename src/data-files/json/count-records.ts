/**
 * Counts the records of a JSON file by following its brackets, without DuckDB's parser. The count verifies that DuckDB
 * loaded every record, and finds the line of a record for error messages.
 */
import { streamBytes } from '../file-io.js';

const LF = 0x0a;
const SPACE = 0x20;
const QUOTE = 0x22;
const COMMA = 0x2c;
const OPEN_LIST = 0x5b;
const BACKSLASH = 0x5c;
const CLOSE_LIST = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;

interface RecordCount {
  readonly records: number;
  /** The line on which counting stopped. */
  readonly line: number;
}

/**
 * A record is a top-level value or, with `isList`, an item of the top-level list. Stops at the start of record number
 * `limit`.
 */
export async function countRecords(
  path: string,
  isList: boolean,
  signal: AbortSignal,
  limit = Infinity,
): Promise<RecordCount> {
  const counter = new RecordCounter(isList ? 1 : 0, limit);
  for await (const bytes of streamBytes(path, signal)) {
    counter.read(bytes);
    if (counter.records === limit) break;
  }
  return counter;
}

class RecordCounter {
  records = 0;
  line = 1;
  private depth = 0;
  private inString = false;
  /** Inside a number, `true`, `false` or `null`. */
  private inLiteral = false;
  /** Where to start in the next chunk: 1 if this one ends in a backslash. */
  private start = 0;

  constructor(
    private readonly recordDepth: number,
    private readonly limit: number,
  ) {}

  read(bytes: Buffer): void {
    const { recordDepth, limit } = this;
    // Local variables keep the loop over every byte fast.
    let { records, line, depth, inString, inLiteral, start } = this;
    let at = start;
    for (; at < bytes.length; at++) {
      const byte = bytes[at] ?? 0;
      if (inString) {
        if (byte === BACKSLASH) at++;
        else if (byte === QUOTE) inString = false;
      } else if (byte <= SPACE || byte === COMMA) {
        if (byte === LF) line++;
        inLiteral = false;
      } else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) {
        depth--;
        inLiteral = false;
      } else {
        const opens = byte === OPEN_LIST || byte === OPEN_OBJECT;
        inString = byte === QUOTE;
        const startsValue = !inLiteral || opens || inString;
        if (depth === recordDepth && startsValue) {
          records++;
          if (records === limit) break;
        }
        inLiteral = !opens && !inString;
        if (opens) depth++;
      }
    }
    start = at - bytes.length;
    Object.assign(this, { records, line, depth, inString, inLiteral, start });
  }
}
