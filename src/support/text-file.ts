/**
 * Reads a project's text files (specs, SQL, settings) in any encoding that an editor commonly saves: UTF-8, UTF-16 or
 * Windows-1252.
 */

import { closeSync, constants, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { DqError, messageOf, nativeErrorCode } from './errors.js';
import { millisecondsLeft, throwIfTimeIsUp } from './time-limit.js';

const MAX_FILE_MB = 64;
const PIPE_POLL_MS = 10;

/** The characters at 0x80–0x9F, where Windows-1252 differs from Latin-1. Some Node releases decode it as Latin-1. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/**
 * Characters that show a file to be UTF-8: Latin letters, punctuation and the byte-order mark. Other valid UTF-8
 * sequences also occur by chance in Windows-1252, as in `ß“`.
 */
const LIKELY_UTF8 = /[\u00a0-\u017f\u2010-\u20ac\ufeff]/;

/** Returns a file's text, with every line end as `\n`. */
export function readTextFile(file: string): string {
  throwIfTimeIsUp();
  let bytes: Buffer;
  try {
    const stats = statSync(file);
    if (stats.size > MAX_FILE_MB * 2 ** 20) {
      throw new Error(`it is over the limit of ${MAX_FILE_MB} MB; split it`);
    }
    bytes = stats.isFIFO() && Number.isFinite(millisecondsLeft()) ? readPipe(file) : readFileSync(file);
  } catch (error) {
    throwIfTimeIsUp();
    const cause = nativeErrorCode(error) === 'ENOENT' ? 'it does not exist' : messageOf(error);
    throw new DqError(`Cannot read this file: ${cause}.`, {
      code: 'file_unreadable',
      location: { file },
      cause: error,
    });
  }
  return decodeText(bytes, file).replace(/\r\n?/g, '\n');
}

/** Reads a named pipe by polling. A blocking read of a pipe with no writer would outlast the run's time limit. */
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
        // An empty read is the end only once a writer has been seen. EAGAIN means that one has the pipe open.
        if (hasWriter || chunks.length > 0) return Buffer.concat(chunks);
      } catch (error) {
        if (nativeErrorCode(error) !== 'EAGAIN') throw error;
        hasWriter = true;
      }
      // A synchronous sleep.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PIPE_POLL_MS);
    }
  } finally {
    closeSync(descriptor);
  }
}

/** Recognises UTF-16 by its byte-order mark, or by the zero byte of a leading ASCII character. */
export function detectUtf16(bytes: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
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
  const utf16 = detectUtf16(bytes);
  if (utf16) return new TextDecoder(utf16).decode(bytes);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    const asUtf8 = bytes.toString('utf8');
    if (!LIKELY_UTF8.test(asUtf8)) return decodeWindows1252(bytes);
    // The file mixes encodings. Decoding it as either one would silently change some letters.
    throw new DqError('This file is UTF-8, but this line holds a character in another encoding.', {
      code: 'file_unreadable',
      location: { file, line: asUtf8.slice(0, asUtf8.indexOf('\ufffd')).split('\n').length },
      hint: 'Type the character again, and save the file as UTF-8.',
    });
  }
}
