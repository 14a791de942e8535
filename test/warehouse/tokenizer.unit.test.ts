import { describe, expect, test } from 'vitest';
import { tokenize } from '../../src/warehouse/tokenizer.js';
import { dialectOf } from '../support/sandbox.js';

const seesSemicolon = (engine: string, sql: string) =>
  tokenize(sql, dialectOf(engine).syntax).some(({ text }) => text === ';');

describe('a semicolon is code only where the engine takes it for code', () => {
  test.each([
    ['$a$ ; $a$', 'mysql snowflake'],
    ['$é$ ; $é$', 'mysql snowflake'],
    ['$$ ; $$', 'mysql'],
    ['€$a$ ; $a$', 'postgres duckdb mysql snowflake'],
    ['` ; `', 'postgres duckdb snowflake'],
    ["'\\' ; '", 'postgres duckdb'],
    ['"\\" ; "', 'postgres duckdb snowflake'],
    ["E'a'\n'\\' ; '", ''],
    ['-- a\r;', 'postgres duckdb'],
    ['--a ;', 'mysql'],
    ['--\x01 ;', ''],
    ['# ;', 'postgres duckdb snowflake'],
    ['// ;', 'postgres duckdb mysql'],
    ['/* /* */ ; */', 'mysql snowflake'],
  ])('%j: %s', (sql, engines) => {
    const all = ['postgres', 'duckdb', 'mysql', 'snowflake'];
    expect(all.filter((engine) => seesSemicolon(engine, sql)).join(' ')).toBe(engines);
  });
});
