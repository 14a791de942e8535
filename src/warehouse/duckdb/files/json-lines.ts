import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { textOf } from './plain-text.js';

/** Follows the brackets to where a record starts: a value at the top, or in a list at the top. */
export async function lineOfRecord(path: string, record: number, signal: AbortSignal): Promise<number | undefined> {
  let [line, depth, seen, inString, escaped, expecting] = [1, 0, 0, false, false, true];
  let top: number | undefined;
  for await (const chunk of textOf(path, signal)) {
    for (const char of chunk) {
      if (char === '\n') line++;
      if (inString) {
        inString = escaped || char !== '"';
        escaped = !escaped && char === '\\';
      } else if (depth === top && char === (top === 0 ? '\n' : ',')) expecting = true;
      else if (char > ' ') {
        top ??= char === '[' ? 1 : 0;
        if (depth === top && (expecting || char === '{') && ++seen === record) return line;
        if (depth === top) expecting = false;
        if (char === '{' || char === '[') depth++;
        else if (char === '}' || char === ']') depth--;
        else inString = char === '"';
      }
    }
  }
  return undefined;
}

export async function firstMalformedLine(path: string, signal: AbortSignal): Promise<number | undefined> {
  let line = 0;
  for await (const content of createInterface({ input: Readable.from(textOf(path, signal)), crlfDelay: Infinity })) {
    line++;
    if (content.trim() !== '' && !isJson(content)) return line;
  }
  return undefined;
}

function isJson(content: string): boolean {
  try {
    JSON.parse(content);
    return true;
  } catch {
    return false;
  }
}
