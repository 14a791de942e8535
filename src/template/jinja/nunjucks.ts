/**
 * Loads and types the two internal classes of nunjucks that dq builds on: its tokenizer and its parser's token cursor.
 */

import { createRequire } from 'node:module';

/** `lineno` starts at 0. */
export interface Token {
  readonly type: string;
  readonly value: string;
  readonly lineno: number;
}

declare class Tokenizer {
  constructor(source: string);
  protected readonly str: string;
  protected index: number;
  protected in_code: boolean;
  lineno: number;
  nextToken(): Token | null;
  protected forwardN(count: number): void;
}

declare class Parser {
  constructor(tokens: Tokenizer);
  protected readonly tokens: Tokenizer;
  protected nextToken(): Token | null;
  protected peekToken(): Token | null;
  protected pushToken(token: Token | null): void;
  protected skip(type: string): boolean;
  protected skipValue(type: string, value: string): boolean;
  protected skipSymbol(name: string): boolean;
}

// The package's entry point would also load its compiler, loaders and file watcher.
const lexer = createRequire(import.meta.url)('nunjucks/src/lexer.js');
const parser = createRequire(import.meta.url)('nunjucks/src/parser.js');

export const NunjucksTokenizer: typeof Tokenizer = lexer.lex('').constructor;
export const NunjucksParser: typeof Parser = parser.Parser;
