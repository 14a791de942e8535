/**
 * Converts a text data file to uncompressed UTF-8 with no byte-order mark, which is what the CSV and JSON readers
 * expect. It handles gzip, UTF-16, Windows-1252 and any declared `encoding`.
 */

import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { decodeWindows1252, detectUtf16, messageOf, nativeErrorCode } from '../support/index.js';
import { fileError, setOptionHint } from './errors.js';
import { CHUNK_BYTES, countLineEnds, readBytesAt, streamBytes, writeWorkFile } from './file-io.js';
import type { FileLoadContext } from './load-context.js';

/**
 * A user's `file`, and the `path` of its content as plain UTF-8: the file itself, or a temporary copy with the same
 * line numbers.
 */
export interface PlainText {
  readonly file: string;
  readonly path: string;
}

/**
 * Signs that text is not Windows-1252: decoded that way, other encodings give long runs of accented letters, or symbols
 * that no one types.
 */
const NOT_WINDOWS_1252 =
  /[\x80-\xff]{4}|[\xc0-\xff]{3}|\xc3[\x80-\xbf]|\xe2\x80[\x80-\xbf]|[\x81\x83\x8d\x8f\x90\x9d]|[a-z][\x82\x86-\x8a\x8c\x8e\x8f\xa5\xb3\xb9\xbe\xbf][a-z]/;

/** The first bytes of files that are not readable text, and what to call each. */
const NON_TEXT_SIGNATURES: readonly (readonly [string, string])[] = [
  ['PK\x03\x04', 'a workbook or a zip archive'],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook'],
  ['PAR1\x15', 'Parquet'],
  ['\xff\xfe\0\0', 'in UTF-32'],
  ['\0\0\xfe\xff', 'in UTF-32'],
];

export async function toPlainText(context: FileLoadContext, file: string): Promise<PlainText> {
  try {
    const gzipped = (await readBytesAt(file, 0, 2)).equals(Buffer.of(0x1f, 0x8b));
    const path = gzipped ? await writeWorkFile(context, gunzip(file, context.signal)) : file;
    const head = await readBytesAt(path, 0, 8);
    const kind = NON_TEXT_SIGNATURES.find(([magic]) => head.toString('latin1').startsWith(magic))?.[1];
    if (kind)
      throw fileError(
        file,
        undefined,
        `This file is ${kind}, which dq cannot read as text.`,
        'Save it as CSV in UTF-8. A workbook is read if it is an .xlsx file and its name or `format` says so.',
      );

    const hasBom = head.toString('latin1').startsWith('\xef\xbb\xbf');
    const declared = hasBom ? 'utf-8' : context.options.encoding;
    const mayBeUtf16 = !declared || declared.startsWith('utf-');
    const encoding = (mayBeUtf16 ? detectUtf16(head) : undefined) ?? declared;
    if ((encoding ?? 'utf-8') === 'utf-8' && (await isAllUtf8(path, context.signal))) {
      return { file, path: hasBom ? await writeWorkFile(context, streamBytes(path, context.signal, 3)) : path };
    }
    return {
      file,
      path: await writeWorkFile(context, decode(context, file, streamBytes(path, context.signal), encoding)),
    };
  } catch (error) {
    // zlib's error codes start with Z_.
    if (!nativeErrorCode(error)?.startsWith('Z_')) throw error;
    throw fileError(
      file,
      undefined,
      `This gzip file is damaged or cut short: ${messageOf(error)}.`,
      'Export or copy it again.',
    );
  }
}

function gunzip(file: string, signal: AbortSignal): AsyncIterable<Buffer> {
  // A failure anywhere in the pipeline reaches whoever reads its end.
  return pipeline(createReadStream(file, { signal }), createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
}

async function isAllUtf8(path: string, signal: AbortSignal): Promise<boolean> {
  let unfinished: Buffer = Buffer.alloc(0);
  for await (const chunk of streamBytes(path, signal)) {
    const bytes = Buffer.concat([unfinished, chunk]);
    // The last character may go on in the next chunk.
    let end = bytes.length - 1;
    while (end > 0 && end > bytes.length - 4 && (bytes.readUInt8(end) & 0xc0) === 0x80) end--;
    if (!isUtf8(bytes.subarray(0, end))) return false;
    unfinished = bytes.subarray(end);
  }
  return isUtf8(unfinished);
}

/**
 * Decodes chunks to text, and throws at the first invalid line. With no `encoding`, it assumes Windows-1252 for as long
 * as the text looks like it.
 */
async function* decode(
  context: FileLoadContext,
  file: string,
  chunks: AsyncIterable<Buffer>,
  encoding?: string,
): AsyncGenerator<string> {
  const decoder = encoding && encoding !== 'windows-1252' ? new TextDecoder(encoding) : undefined;
  let line = 1;
  let endedInCr = false;
  let hasNotified = false;
  const validate = (text: string, invalidAt: number): string => {
    line += countLineEnds(invalidAt < 0 ? text : text.slice(0, invalidAt));
    // A CRLF that is split between two chunks is one line end.
    if (endedInCr && text.startsWith('\n')) line -= 1;
    endedInCr = text.endsWith('\r');
    if (invalidAt < 0) return text;
    throw fileError(
      file,
      line,
      encoding
        ? `This line is not valid ${encoding}.`
        : 'This file is not UTF-8, and this line does not look like Windows-1252.',
      `Save the file as UTF-8, or ${setOptionHint('encoding')}: windows-1251, shift_jis, gbk, windows-1252 and so on.`,
    );
  };
  for await (const chunk of chunks) {
    const text = decoder ? decoder.decode(chunk, { stream: true }) : decodeWindows1252(chunk);
    if (decoder) yield validate(text, text.indexOf('\ufffd'));
    else if (encoding) yield validate(text, -1);
    else {
      if (!hasNotified) hasNotified = notifyEncodingGuess(context, file, line, text);
      yield validate(text, chunk.toString('latin1').search(NOT_WINDOWS_1252));
    }
  }
  const tail = decoder?.decode() ?? '';
  yield validate(tail, tail.indexOf('\ufffd'));
}

/**
 * Gives a notice that Windows-1252 is a guess, since other Latin code pages look just like it. Returns false, with no
 * notice, if the text is all ASCII.
 */
function notifyEncodingGuess(context: FileLoadContext, file: string, firstLine: number, text: string): boolean {
  const found = /\P{ASCII}/u.exec(text);
  if (!found) return false;
  context.reporter.notify({
    location: { file, line: firstLine + countLineEnds(text.slice(0, found.index)) },
    message: `This file is not UTF-8. It is read as Windows-1252, which gives "${found[0]}" on this line.`,
    hint: `To confirm that, ${setOptionHint('encoding: windows-1252')}. If the letter is wrong, name another, such as windows-1250.`,
  });
  return true;
}
