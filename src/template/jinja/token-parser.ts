/** The base class of the parsers: a cursor over the lexer's tokens, with errors that name the file and line. */

import type { Location } from '../../support/index.js';
import { templateSyntaxError } from './errors.js';
import type { Lexer } from './lexer.js';
import { limitError, MAX_SYNTAX_DEPTH } from './limits.js';
import { NunjucksParser } from './nunjucks.js';

export class TokenParser extends NunjucksParser {
  private depth = 0;

  constructor(private readonly lexer: Lexer) {
    super(lexer);
  }

  /** The location that the lexer has reached. */
  reached(): Location {
    return this.lexer.locate(this.lexer.lineno);
  }

  protected location(): Location {
    return this.lexer.locate(this.peekToken()?.lineno ?? this.lexer.lineno);
  }

  /** Whether the next token is this keyword or punctuation. A string literal with the same text does not match. */
  protected at(mark: string): boolean {
    const token = this.peekToken();
    return token?.value === mark && token.type !== 'string' && token.type !== 'data';
  }

  /** Consumes the next token if it is `mark`. */
  protected accept(mark: string): boolean {
    return this.at(mark) && this.nextToken() !== null;
  }

  protected require(mark: string): void {
    if (!this.accept(mark)) this.unexpected(`"${mark}"`);
  }

  protected name(): string {
    const token = this.peekToken();
    if (!token || !this.skip('symbol')) this.unexpected('a name');
    return token.value;
  }

  /** Items up to `close`, with commas between them and perhaps after the last. */
  protected separated<Item>(close: string, item: () => Item): Item[] {
    const items: Item[] = [];
    while (!this.accept(close)) {
      items.push(item());
      if (!this.accept(',') && !this.at(close)) this.unexpected(`"," or "${close}"`);
    }
    return items;
  }

  /** Parses one level deeper, within the limit on nesting. */
  protected nested<Result>(parse: () => Result): Result {
    if (++this.depth > MAX_SYNTAX_DEPTH) throw limitError(`nests over ${MAX_SYNTAX_DEPTH} levels deep`);
    const result = parse();
    this.depth--;
    return result;
  }

  protected unexpected(wanted: string): never {
    const token = this.peekToken();
    let found = 'the end of the template';
    if (token) found = token.type === 'string' ? 'a string' : `"${token.value}"`;
    const nestedBraces = token?.value === '{' || token?.value === '}';
    throw templateSyntaxError(`This is not valid Jinja: expected ${wanted}, but found ${found}.`, {
      location: this.location(),
      hint: nestedBraces ? 'Inside a tag, write an expression without another "{{ }}" around it.' : undefined,
    });
  }
}
