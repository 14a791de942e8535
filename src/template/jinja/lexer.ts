/** Splits template text into tokens for the parser. */

import type { Location } from '../../support/index.js';
import { templateSyntaxError } from './errors.js';
import { NunjucksTokenizer, type Token } from './nunjucks.js';

const TAG_START = /\{[{%#]/g;
const RAW_START = /\{%[-+]?\s*raw\s*(-?)%\}/y;
const RAW_END = /\{%([-+]?)\s*endraw\s*([-+]?)%\}/g;
const TAG_END = /[-+]?%\}|-?\}\}/y;
const NAME = /[\p{ID_Start}_]\p{ID_Continue}*/uy;
const STRING = /'[^'\\]*(?:\\.[^'\\]*)*'|"[^"\\]*(?:\\.[^"\\]*)*"/sy;
const FLOAT = /(?<!\.)\d+(?:_\d+)*(?:(?:\.\d+(?:_\d+)*)?e[-+]?\d+|\.\d+(?:_\d+)*)/iy;
const INTEGER = /0b(?:_?[01])+|0o(?:_?[0-7])+|0x(?:_?[\da-f])+|\d+(?:_\d+)*/iy;
const PUNCTUATION = /[-()[\]{}%*+~/,:|.<>=! \n\t\r\xa0]/;
const ESCAPES: Readonly<Record<string, string>> = {
  ...{ n: '\n', t: '\t', r: '\r', a: '\x07', b: '\b', f: '\f', v: '\v' },
  ...{ '\\': '\\', "'": "'", '"': '"', '\n': '' },
};

/**
 * nunjucks' tokenizer, corrected where Jinja differs: Python's strings and numbers, `}}` inside a dict, `raw`, and
 * `#}` in plain text. Comments and whitespace control are handled here, so the parser never sees them.
 */
export class Lexer extends NunjucksTokenizer {
  /** The number of open `{` in the current tag. While one is open, `}` closes a dict and not the tag. */
  private openBraces = 0;
  /** The last tag ended with `-`, so the text after it loses its leading whitespace. */
  private trimNext = false;

  constructor(
    source: string,
    private readonly start: Location,
  ) {
    super(source);
  }

  locate(lineno: number): Location {
    return { file: this.start.file, line: (this.start.line ?? 1) + lineno };
  }

  override nextToken(): Token | null {
    while (this.index < this.str.length) {
      const token = this.in_code ? this.readInsideTag() : this.readOutsideTag();
      if (token) return token;
    }
    return null;
  }

  /** Reads outside a tag: plain text, a comment, a raw block or the start of a tag. */
  private readOutsideTag(): Token | undefined {
    const tag = this.match(TAG_START);
    if (tag?.index !== this.index) {
      const end = tag?.index ?? this.str.length;
      // A tag that opens with `-`, as in `{%-`, removes the whitespace before it.
      return this.readText(end, this.str.charAt(end + 2) === '-');
    }
    this.trimNext = false;
    if (tag[0] === '{#') return this.skipComment();
    const raw = this.match(RAW_START);
    if (raw) return this.readRawBlock(raw);
    this.in_code = true;
    const length = /[-+]/.test(this.str.charAt(this.index + 2)) ? 3 : 2;
    return this.emit(tag[0] === '{{' ? 'variable-start' : 'block-start', length, tag[0]);
  }

  private readText(end: number, trimEnd: boolean): Token | undefined {
    let text = this.str.slice(this.index, end);
    if (this.trimNext) text = text.trimStart();
    const token = this.emit('data', end - this.index, trimEnd ? text.trimEnd() : text);
    return token.value === '' ? undefined : token;
  }

  private skipComment(): undefined {
    const end = this.str.indexOf('#}', this.index + 2);
    if (end < 0) this.fail('This comment has no "#}".');
    this.trimNext = this.str.charAt(end - 1) === '-' && end > this.index + 2;
    this.forwardN(end + 2 - this.index);
  }

  private readRawBlock(start: RegExpExecArray): Token | undefined {
    const end = this.match(RAW_END);
    if (!end) this.fail('This "raw" has no "endraw".');
    this.forwardN(start[0].length);
    this.trimNext = start[1] === '-';
    const token = this.readText(end.index, end[1] === '-');
    this.forwardN(end[0].length);
    this.trimNext = end[2] === '-';
    return token;
  }

  /** Reads one token inside a tag. */
  private readInsideTag(): Token | null {
    const char = this.str.charAt(this.index);
    if (char === '}' && this.openBraces > 0) {
      this.openBraces--;
      return this.emit('right-curly', 1, char);
    }
    const end = this.match(TAG_END)?.[0];
    if (end) {
      this.in_code = false;
      this.trimNext = end.startsWith('-');
      return this.emit(end.endsWith('%}') ? 'block-end' : 'variable-end', end.length, end.slice(-2));
    }
    if (char === '{') this.openBraces++;
    if (PUNCTUATION.test(char)) return super.nextToken();
    if (char === '"' || char === "'") {
      const literal = this.match(STRING)?.[0] ?? this.fail('This string has no closing quote.');
      return this.emit('string', literal.length, decodeEscapes(literal.slice(1, -1)));
    }
    const name = this.match(NAME)?.[0];
    if (name) return this.emit('symbol', name.length, name);
    const float = this.match(FLOAT)?.[0];
    const number = float ?? this.match(INTEGER)?.[0];
    if (number) return this.emit(float ? 'float' : 'int', number.length, number.replaceAll('_', ''));
    if (/\s/.test(char)) return this.emit('whitespace', 1, char);
    return this.fail(`The character ${JSON.stringify(char)} is not allowed inside a Jinja tag.`);
  }

  private match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.index;
    return pattern.exec(this.str);
  }

  /** Makes a token, and advances by `length` characters. */
  private emit(type: string, length: number, value: string): Token {
    const token = { type, value, lineno: this.lineno };
    this.forwardN(length);
    return token;
  }

  private fail(message: string): never {
    throw templateSyntaxError(message, { location: this.locate(this.lineno) });
  }
}

/** Decodes Python's escapes in a string literal. An unknown one, such as `\d`, keeps its backslash. */
function decodeEscapes(text: string): string {
  return text.replace(
    /\\(?:([0-7]{1,3})|x[\da-fA-F]{2}|u[\da-fA-F]{4}|U00(?:0[\da-fA-F]|10)[\da-fA-F]{4}|(.))/gs,
    (whole, octal, char) => {
      if (char !== undefined) return ESCAPES[char] ?? whole;
      return String.fromCodePoint(octal ? Number.parseInt(octal, 8) : Number.parseInt(whole.slice(2), 16));
    },
  );
}
