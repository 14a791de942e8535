import { DqError, type Location } from '../../support/errors.js';
import type { Lexer } from './lexer.js';
import { DEEPEST_NESTING, pastLimit } from './limits.js';
import { NunjucksParser } from './nunjucks.js';

/** nunjucks' parser as a cursor over tokens, with errors that name the file and line. */
export class TokenParser extends NunjucksParser {
  private depth = 0;

  constructor(private readonly lexer: Lexer) {
    super(lexer);
  }

  /** How far the text has been read. */
  reached(): Location {
    return this.lexer.locate(this.lexer.lineno);
  }

  protected location(): Location {
    return this.lexer.locate(this.peekToken()?.lineno ?? this.lexer.lineno);
  }

  /** Whether the next token is this word or mark. A string that happens to hold it is not. */
  protected at(mark: string): boolean {
    const token = this.peekToken();
    return token?.value === mark && token.type !== 'string' && token.type !== 'data';
  }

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

  protected nested<Result>(parse: () => Result): Result {
    if (++this.depth > DEEPEST_NESTING) throw pastLimit(`nests over ${DEEPEST_NESTING} levels deep`);
    const result = parse();
    this.depth--;
    return result;
  }

  protected unexpected(wanted: string): never {
    const token = this.peekToken();
    const found = !token ? 'the end of the template' : token.type === 'string' ? 'a string' : `"${token.value}"`;
    const nestedBraces = token?.value === '{' || token?.value === '}';
    throw new DqError(`This is not valid Jinja: expected ${wanted}, but found ${found}.`, {
      location: this.location(),
      hint: nestedBraces ? 'Inside a tag, write an expression without another "{{ }}" around it.' : undefined,
    });
  }
}
