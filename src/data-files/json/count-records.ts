/**
 * Counts the records of a JSON file by following its brackets, without DuckDB's parser. The count verifies that DuckDB
 * loaded every record, and finds the line of a record for error messages. The same pass tells whether an object may
 * repeat a key.
 */
import { streamBytes } from '../file-io.js';

const LF = 0x0a;
const SPACE = 0x20;
const QUOTE = 0x22;
const COMMA = 0x2c;
const COLON = 0x3a;
const OPEN_LIST = 0x5b;
const BACKSLASH = 0x5c;
const CLOSE_LIST = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
/** The constants of the 32-bit FNV-1a hash. */
const HASH_START = 0x811c9dc5 | 0;
const HASH_FACTOR = 0x01000193;
const MAX_REMEMBERED_KEYS = 2 ** 16;

interface RecordCount {
  readonly records: number;
  /** The line on which counting stopped. */
  readonly line: number;
  /** False proves that no object repeats a key. True means that two keys have one hash, or that a key has an escape. */
  readonly mayRepeatKey: boolean;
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
  mayRepeatKey = false;
  private depth = 0;
  /** The hash of the latest string, and whether it has an escape. It is a key if a colon follows. */
  private hash = 0;
  private hasEscape = false;
  /** For each depth: the number of the object that is open, and the last object in which each key's hash was seen. */
  private readonly levels: { object: number; readonly keys: Map<number, number> }[] = [];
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
    let { records, line, depth, inString, inLiteral, start, hash } = this;
    let at = start;
    for (; at < bytes.length; at++) {
      const byte = bytes[at] ?? 0;
      if (inString) {
        if (byte === BACKSLASH) {
          at++;
          this.hasEscape = true;
        } else if (byte === QUOTE) inString = false;
        else hash = Math.imul(hash ^ byte, HASH_FACTOR);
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
        if (inString) {
          hash = HASH_START;
          this.hasEscape = false;
        } else if (byte === COLON) this.addKey(depth, hash);
        else if (byte === OPEN_OBJECT) this.openObject(depth);
      }
    }
    start = at - bytes.length;
    Object.assign(this, { records, line, depth, inString, inLiteral, start, hash });
  }

  private openObject(depth: number): void {
    this.levels[depth] ??= { object: 0, keys: new Map() };
    const level = this.levels[depth];
    level.object++;
    if (level.keys.size > MAX_REMEMBERED_KEYS) level.keys.clear();
  }

  private addKey(depth: number, hash: number): void {
    const level = this.levels[depth];
    if (!level || this.mayRepeatKey) return;
    this.mayRepeatKey = this.hasEscape || level.keys.get(hash) === level.object;
    level.keys.set(hash, level.object);
  }
}
