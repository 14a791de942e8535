/** Reads and writes data files in chunks, so that no file has to fit in memory. */

import { createReadStream } from 'node:fs';
import { open, writeFile } from 'node:fs/promises';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import type { FileLoadContext } from './load-context.js';

export const CHUNK_BYTES = 2 ** 20;

/** Reads up to `size` bytes. */
export async function readBytesAt(path: string, position: number, size: number): Promise<Buffer> {
  const handle = await open(path);
  try {
    const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(size), 0, size, position);
    return buffer.subarray(0, bytesRead);
  } finally {
    await handle.close();
  }
}

/** The stream is created at the first read. If it failed before that, with no listener, it would crash the process. */
export async function* streamBytes(path: string, signal: AbortSignal, start = 0): AsyncIterable<Buffer> {
  yield* createReadStream(path, { highWaterMark: CHUNK_BYTES, signal, start });
}

export async function* streamText(path: string, signal: AbortSignal): AsyncIterable<string> {
  yield* createReadStream(path, { highWaterMark: 2 ** 16, signal, encoding: 'utf8' });
}

export function streamLines(path: string, signal: AbortSignal): AsyncIterable<string> {
  return createInterface({ input: Readable.from(streamText(path, signal)), crlfDelay: Infinity });
}

/** Writes a temporary file, which is deleted when the table is loaded, and returns its path. */
export async function writeWorkFile(
  context: FileLoadContext,
  content: AsyncIterable<Buffer | string>,
): Promise<string> {
  const path = context.newWorkFile();
  await writeFile(path, content);
  return path;
}

export function countLineEnds(text: string): number {
  return text.match(/\r\n?|\n/g)?.length ?? 0;
}
