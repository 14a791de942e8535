import { DqError, type Location } from '../../support/errors.js';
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
 * `#}` in plain text. Comments and white-space control are settled here, so the parser never sees them.
 */
export class Lexer extends NunjucksTokenizer {
  private openBraces = 0;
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
      const token = this.in_code ? this.code() : this.text();
      if (token) return token;
    }
    return null;
  }

  private text(): Token | undefined {
    const tag = this.find(TAG_START);
    if (tag?.index !== this.index) {
      const end = tag?.index ?? this.str.length;
      return this.data(end, this.str.charAt(end + 2) === '-');
    }
    this.trimNext = false;
    if (tag[0] === '{#') return this.comment();
    const raw = this.find(RAW_START);
    if (raw) return this.raw(raw);
    this.in_code = true;
    const length = /[-+]/.test(this.str.charAt(this.index + 2)) ? 3 : 2;
    return this.take(tag[0] === '{{' ? 'variable-start' : 'block-start', length, tag[0]);
  }

  private data(end: number, trimEnd: boolean): Token | undefined {
    let text = this.str.slice(this.index, end);
    if (this.trimNext) text = text.trimStart();
    const token = this.take('data', end - this.index, trimEnd ? text.trimEnd() : text);
    return token.value === '' ? undefined : token;
  }

  private comment(): undefined {
    const end = this.str.indexOf('#}', this.index + 2);
    if (end < 0) this.fail('This comment has no "#}".');
    this.trimNext = this.str.charAt(end - 1) === '-' && end > this.index + 2;
    this.forwardN(end + 2 - this.index);
  }

  private raw(start: RegExpExecArray): Token | undefined {
    const end = this.find(RAW_END);
    if (!end) this.fail('This "raw" has no "endraw".');
    this.forwardN(start[0].length);
    this.trimNext = start[1] === '-';
    const token = this.data(end.index, end[1] === '-');
    this.forwardN(end[0].length);
    this.trimNext = end[2] === '-';
    return token;
  }

  private code(): Token | null {
    const char = this.str.charAt(this.index);
    if (char === '}' && this.openBraces > 0) {
      this.openBraces--;
      return this.take('right-curly', 1, char);
    }
    const end = this.find(TAG_END)?.[0];
    if (end) {
      this.in_code = false;
      this.trimNext = end.startsWith('-');
      return this.take(end.endsWith('%}') ? 'block-end' : 'variable-end', end.length, end.slice(-2));
    }
    if (char === '{') this.openBraces++;
    if (PUNCTUATION.test(char)) return super.nextToken();
    if (char === '"' || char === "'") {
      const literal = this.find(STRING)?.[0] ?? this.fail('This string has no closing quote.');
      return this.take('string', literal.length, decode(literal.slice(1, -1)));
    }
    const name = this.find(NAME)?.[0];
    if (name) return this.take('symbol', name.length, name);
    const float = this.find(FLOAT)?.[0];
    const number = float ?? this.find(INTEGER)?.[0];
    if (number) return this.take(float ? 'float' : 'int', number.length, number.replaceAll('_', ''));
    if (/\s/.test(char)) return this.take('whitespace', 1, char);
    return this.fail(`The character ${JSON.stringify(char)} cannot stand inside a Jinja tag.`);
  }

  private find(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.index;
    return pattern.exec(this.str);
  }

  private take(type: string, length: number, value: string): Token {
    const token = { type, value, lineno: this.lineno };
    this.forwardN(length);
    return token;
  }

  private fail(message: string): never {
    throw new DqError(message, { location: this.locate(this.lineno) });
  }
}

/** Python's escapes. One that it does not know, such as `\d`, keeps its backslash. */
function decode(text: string): string {
  return text.replace(
    /\\(?:([0-7]{1,3})|x[\da-fA-F]{2}|u[\da-fA-F]{4}|U00(?:0[\da-fA-F]|10)[\da-fA-F]{4}|(.))/gs,
    (whole, octal, char) => {
      if (char !== undefined) return ESCAPES[char] ?? whole;
      return String.fromCodePoint(octal ? Number.parseInt(octal, 8) : Number.parseInt(whole.slice(2), 16));
    },
  );
}
