/**
 * Finds the line and the cause of a JSON syntax error. It is slow, so it runs only when there are signs that a file is
 * invalid.
 */
import { excerpt } from '../errors.js';
import { streamLines } from '../file-io.js';

interface JsonSyntaxError {
  readonly line: number;
  readonly cause: string;
}

/** How records follow each other: in one list, one on each line, or in any way. */
export type JsonForm = 'array' | 'newline_delimited' | 'unstructured';

type Expected = 'value' | 'key' | 'colon' | 'comma' | 'end';

export const JSON_TOKEN = /[{}[\],:]|"[^"\\]*(?:\\.[^"\\]*)*"|"|[^ \t{}[\],:"]+/g;
/** DuckDB also reads NaN and Infinity. */
const PLAIN_VALUE = /^(?:true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?|NaN|-?Infinity)$/;
const CLOSERS: Readonly<Record<string, string>> = { '{': '}', '[': ']' };

export async function findJsonSyntaxError(
  path: string,
  form: JsonForm,
  signal: AbortSignal,
): Promise<JsonSyntaxError | undefined> {
  const grammar = new JsonGrammar(form);
  let line = 0;
  let lastTokenLine = 1;
  for await (const content of streamLines(path, signal)) {
    line++;
    for (const [token] of content.matchAll(JSON_TOKEN)) {
      const isTrailingComma = grammar.isAfterTrailingComma(token);
      if (isTrailingComma)
        return { line: lastTokenLine, cause: `there is a comma after the last item, before "${token}"` };
      const cause = grammar.accept(token);
      if (cause) return { line, cause };
      lastTokenLine = line;
    }
    if (form === 'newline_delimited' && !grammar.endRecord()) {
      return { line, cause: 'the record does not end on its line' };
    }
  }
  return grammar.endRecord() ? undefined : { line: lastTokenLine, cause: 'it ends early, and may have been cut short' };
}

/** A state machine that validates JSON one token at a time. */
class JsonGrammar {
  /** The closing brackets that are still expected, innermost last. */
  private readonly closers: string[] = [];
  private expected: Expected = 'value';
  private previous = '';

  constructor(private readonly form: JsonForm) {}

  isAfterTrailingComma(token: string): boolean {
    return this.previous === ',' && token === this.closers.at(-1);
  }

  /** Returns whether every bracket is closed. */
  endRecord(): boolean {
    this.expected = 'value';
    return this.closers.length === 0;
  }

  /** Returns what is wrong with the token here, if anything. */
  accept(token: string): string | undefined {
    const { expected, previous, closers } = this;
    this.previous = token;
    if (/^(\/[/*]|#)/.test(token)) return 'JSON has no comments';
    if (token === '"') return 'a string is not closed on its line';
    if (token.startsWith('"') && !isString(token)) return 'a string holds a bare tab or a wrong escape';
    if (token === closers.at(-1) && (expected === 'comma' || CLOSERS[previous] === token)) {
      closers.pop();
      this.endValue();
    } else if (expected === 'end') {
      return `${excerpt(token)} follows the end of the ${this.form === 'array' ? 'list' : 'record'}`;
    } else if (expected === 'comma') {
      if (token !== ',') return `a comma or "${closers.at(-1)}" is missing before ${excerpt(token)}`;
      this.expected = closers.at(-1) === '}' ? 'key' : 'value';
    } else if (expected === 'colon') {
      if (token !== ':') return 'a colon is missing after a key';
      this.expected = 'value';
    } else if (expected === 'key') {
      if (!token.startsWith('"')) return `a key in double quotes is expected in place of ${excerpt(token)}`;
      this.expected = 'colon';
    } else if (token === '{' || token === '[') {
      closers.push(CLOSERS[token] ?? '');
      this.expected = token === '{' ? 'key' : 'value';
    } else if (token.startsWith('"') || PLAIN_VALUE.test(token)) {
      this.endValue();
    } else return `${excerpt(token)} is not a JSON value`;
    return undefined;
  }

  private endValue(): void {
    if (this.closers.length > 0) this.expected = 'comma';
    else this.expected = this.form === 'unstructured' ? 'value' : 'end';
  }
}

function isString(token: string): boolean {
  try {
    return typeof JSON.parse(token) === 'string';
  } catch {
    return false;
  }
}
