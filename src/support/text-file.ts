import { closeSync, constants, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { codeOf, DqError, messageOf } from './errors.js';
import { millisecondsLeft, throwIfTimeIsUp } from './time-limit.js';

export type TextEncoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'windows-1252';

const LARGEST_FILE_MB = 64;
const PIPE_POLL_MS = 10;

/** The characters at 0x80–0x9F, where Windows-1252 differs from Latin-1. Some Node releases decode it as Latin-1. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** Latin letters, punctuation and the byte-order mark. Other sequences also arise by chance in Windows-1252, as in `ß“`. */
const LIKELY_UTF8 = /[\u00a0-\u017f\u2010-\u20ac\ufeff]/;

/** Reads a spec, SQL or settings file however an editor saved it, with line ends as `\n`. */
export function readTextFile(file: string): string {
  throwIfTimeIsUp();
  let bytes: Buffer;
  try {
    const stats = statSync(file);
    if (stats.size > LARGEST_FILE_MB * 2 ** 20) {
      throw new Error(`it is over the limit of ${LARGEST_FILE_MB} MB; split it`);
    }
    bytes = stats.isFIFO() && Number.isFinite(millisecondsLeft()) ? readPipe(file) : readFileSync(file);
  } catch (error) {
    throwIfTimeIsUp();
    const cause = codeOf(error) === 'ENOENT' ? 'it does not exist' : messageOf(error);
    throw new DqError(`Cannot read this file: ${cause}.`, { location: { file }, cause: error });
  }
  return decodeText(bytes, file).replace(/\r\n?/g, '\n');
}

/** Polls, because a plain read of a pipe that nothing writes to would wait past the run's time limit. */
function readPipe(file: string): Buffer {
  const descriptor = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK);
  const chunk = Buffer.alloc(1 << 16);
  const chunks: Buffer[] = [];
  let hasWriter = false;
  try {
    for (;;) {
      throwIfTimeIsUp();
      try {
        const length = readSync(descriptor, chunk);
        if (length > 0) {
          chunks.push(Buffer.from(chunk.subarray(0, length)));
          continue;
        }
        if (hasWriter || chunks.length > 0) return Buffer.concat(chunks);
      } catch (error) {
        if (codeOf(error) !== 'EAGAIN') throw error;
        hasWriter = true;
      }
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PIPE_POLL_MS);
    }
  } finally {
    closeSync(descriptor);
  }
}

/** UTF-16, told by its byte-order mark or by the zero byte of a first ASCII character. */
export function utf16Of(bytes: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  const [first, second] = bytes;
  if (first === undefined || second === undefined) return undefined;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return undefined;
}

export function decodeWindows1252(bytes: Buffer): string {
  return bytes.toString('latin1').replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252.charAt(char.charCodeAt(0) - 0x80));
}

function decodeText(bytes: Buffer, file: string): string {
  const utf16 = utf16Of(bytes);
  if (utf16) return new TextDecoder(utf16).decode(bytes);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    const asUtf8 = bytes.toString('utf8');
    if (!LIKELY_UTF8.test(asUtf8)) return decodeWindows1252(bytes);
    // Read either way, some of its letters would silently become others.
    throw new DqError('This file is UTF-8, but this line holds a character in another encoding.', {
      location: { file, line: asUtf8.slice(0, asUtf8.indexOf('\ufffd')).split('\n').length },
      hint: 'Type the character again, and save the file as UTF-8.',
    });
  }
}
