/** Counts and locates the records of a JSON file by following its brackets, without DuckDB's parser. */
import { bytesOf } from '../plain-text.js';

const LF = 0x0a;
const SPACE = 0x20;
const QUOTE = 0x22;
const COMMA = 0x2c;
const OPEN_LIST = 0x5b;
const BACKSLASH = 0x5c;
const CLOSE_LIST = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;

export interface RecordCount {
  readonly records: number;
  /** Where the count ended. */
  readonly line: number;
}

/** A record is a value at the top or, with `isList`, in the list at the top. Stops at the start of record `limit`. */
export async function countRecords(
  path: string,
  isList: boolean,
  signal: AbortSignal,
  limit = Infinity,
): Promise<RecordCount> {
  const counter = new RecordCounter(isList ? 1 : 0, limit);
  for await (const bytes of bytesOf(path, signal)) {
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
  /** Within a number, `true`, `false` or `null` that is a record. */
  private inWord = false;
  /** Where to start in the next chunk: 1 if this one ends in a backslash. */
  private start = 0;

  constructor(
    private readonly recordDepth: number,
    private readonly limit: number,
  ) {}

  read(bytes: Buffer): void {
    const { recordDepth, limit } = this;
    let { records, line, depth, inString, inWord, start } = this;
    let at = start;
    for (; at < bytes.length; at++) {
      const byte = bytes[at] ?? 0;
      if (inString) {
        if (byte === BACKSLASH) at++;
        else if (byte === QUOTE) inString = false;
      } else if (byte <= SPACE || byte === COMMA) {
        if (byte === LF) line++;
        inWord = false;
      } else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) {
        depth--;
        inWord = false;
      } else {
        const opens = byte === OPEN_LIST || byte === OPEN_OBJECT;
        inString = byte === QUOTE;
        if (depth === recordDepth && (!inWord || opens || inString) && ++records === limit) break;
        inWord = !opens && !inString;
        if (opens) depth++;
      }
    }
    start = at - bytes.length;
    Object.assign(this, { records, line, depth, inString, inWord, start });
  }
}
