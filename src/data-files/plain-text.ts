import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { open, writeFile } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { codeOf, messageOf } from '../support/errors.js';
import { decodeWindows1252, detectUtf16 } from '../support/text-file.js';
import { type FileLoadContext, setOption, unreadable } from './load-context.js';

export const CHUNK_BYTES = 2 ** 20;

/** A user's text file, and where to read it as uncompressed UTF-8 with no byte-order mark. Lines keep their numbers. */
export interface PlainText {
  readonly file: string;
  readonly path: string;
}

/** Read as Windows-1252, other code pages and UTF-8 give long runs of accented letters, or signs that no one types. */
const NOT_WESTERN =
  /[\x80-\xff]{4}|[\xc0-\xff]{3}|\xc3[\x80-\xbf]|\xe2\x80[\x80-\xbf]|[\x81\x83\x8d\x8f\x90\x9d]|[a-z][\x82\x86-\x8a\x8c\x8e\x8f\xa5\xb3\xb9\xbe\xbf][a-z]/;

const OTHER_KINDS: readonly (readonly [string, string])[] = [
  ['PK\x03\x04', 'a workbook or a zip archive'],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook'],
  ['PAR1\x15', 'Parquet'],
  ['\xff\xfe\0\0', 'in UTF-32'],
  ['\0\0\xfe\xff', 'in UTF-32'],
];

export async function plainText(loading: FileLoadContext, file: string): Promise<PlainText> {
  try {
    const gzipped = (await bytesAt(file, 0, 2)).equals(Buffer.of(0x1f, 0x8b));
    const path = gzipped ? await save(loading, gunzip(file, loading.signal)) : file;
    const head = await bytesAt(path, 0, 8);
    const kind = OTHER_KINDS.find(([magic]) => head.toString('latin1').startsWith(magic))?.[1];
    if (kind)
      throw unreadable(
        file,
        undefined,
        `This file is ${kind}, which dq cannot read as text.`,
        'Save it as CSV in UTF-8. A workbook is read if it is an .xlsx file and its name or `format` says so.',
      );

    const hasMark = head.toString('latin1').startsWith('\xef\xbb\xbf');
    const declared = hasMark ? 'utf-8' : loading.options.encoding;
    const encoding = (!declared || declared.startsWith('utf-') ? detectUtf16(head) : undefined) ?? declared;
    if ((encoding ?? 'utf-8') === 'utf-8' && (await isAllUtf8(path, loading.signal))) {
      return { file, path: hasMark ? await save(loading, bytesOf(path, loading.signal, 3)) : path };
    }
    return { file, path: await save(loading, decode(loading, file, bytesOf(path, loading.signal), encoding)) };
  } catch (error) {
    if (!codeOf(error)?.startsWith('Z_')) throw error;
    throw unreadable(
      file,
      undefined,
      `This gzip file is damaged or cut short: ${messageOf(error)}.`,
      'Export or copy it again.',
    );
  }
}

export async function bytesAt(path: string, position: number, size: number): Promise<Buffer> {
  const handle = await open(path);
  try {
    const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(size), 0, size, position);
    return buffer.subarray(0, bytesRead);
  } finally {
    await handle.close();
  }
}

/** The stream is made at the first read. One that failed sooner would have no listener, and end the process. */
export async function* bytesOf(path: string, signal: AbortSignal, start = 0): AsyncIterable<Buffer> {
  yield* createReadStream(path, { highWaterMark: CHUNK_BYTES, signal, start });
}

export async function* textOf(path: string, signal: AbortSignal): AsyncIterable<string> {
  yield* createReadStream(path, { highWaterMark: 2 ** 16, signal, encoding: 'utf8' });
}

export async function save(loading: FileLoadContext, content: AsyncIterable<Buffer | string>): Promise<string> {
  const path = loading.workFile();
  await writeFile(path, content);
  return path;
}

export function lineEndsIn(text: string): number {
  return text.match(/\r\n?|\n/g)?.length ?? 0;
}

function gunzip(file: string, signal: AbortSignal): AsyncIterable<Buffer> {
  // A failure anywhere in the pipeline reaches whoever reads its end.
  return pipeline(createReadStream(file, { signal }), createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
}

async function isAllUtf8(path: string, signal: AbortSignal): Promise<boolean> {
  let carried: Buffer = Buffer.alloc(0);
  for await (const chunk of bytesOf(path, signal)) {
    const bytes = Buffer.concat([carried, chunk]);
    // The last character may go on in the next chunk.
    let end = bytes.length - 1;
    while (end > 0 && end > bytes.length - 4 && (bytes.readUInt8(end) & 0xc0) === 0x80) end--;
    if (!isUtf8(bytes.subarray(0, end))) return false;
    carried = bytes.subarray(end);
  }
  return isUtf8(carried);
}

/** With no encoding, the file is taken for Windows-1252 as long as it looks like it. */
async function* decode(
  loading: FileLoadContext,
  file: string,
  chunks: AsyncIterable<Buffer>,
  encoding?: string,
): AsyncGenerator<string> {
  const decoder = encoding && encoding !== 'windows-1252' ? new TextDecoder(encoding) : undefined;
  let line = 1;
  let afterReturn = false;
  let isNoted = false;
  const checked = (text: string, wrongAt: number): string => {
    line += lineEndsIn(wrongAt < 0 ? text : text.slice(0, wrongAt)) - Number(afterReturn && text.startsWith('\n'));
    afterReturn = text.endsWith('\r');
    if (wrongAt < 0) return text;
    throw unreadable(
      file,
      line,
      encoding
        ? `This line is not valid ${encoding}.`
        : 'This file is not UTF-8, and this line does not look like Windows-1252.',
      `Save the file as UTF-8, or ${setOption('encoding')}: windows-1251, shift_jis, gbk, windows-1252 and so on.`,
    );
  };
  for await (const chunk of chunks) {
    const text = decoder ? decoder.decode(chunk, { stream: true }) : decodeWindows1252(chunk);
    if (decoder) yield checked(text, text.indexOf('\ufffd'));
    else if (encoding) yield checked(text, -1);
    else {
      if (!isNoted) isNoted = noteGuess(loading, file, line, text);
      yield checked(text, chunk.toString('latin1').search(NOT_WESTERN));
    }
  }
  const tail = decoder?.decode() ?? '';
  yield checked(tail, tail.indexOf('\ufffd'));
}

/** Other Latin code pages look just like Windows-1252. Returns whether the text has a letter that could differ. */
function noteGuess(loading: FileLoadContext, file: string, firstLine: number, text: string): boolean {
  const found = /\P{ASCII}/u.exec(text);
  if (!found) return false;
  loading.notify({
    location: { file, line: firstLine + lineEndsIn(text.slice(0, found.index)) },
    message: `This file is not UTF-8. It is read as Windows-1252, which gives "${found[0]}" on this line.`,
    hint: `To confirm that, ${setOption('encoding: windows-1252')}. If the letter is wrong, name another, such as windows-1250.`,
  });
  return true;
}
