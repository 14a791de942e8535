import { expect, test } from 'vitest';
import { toPosix } from '../../../src/engines/snowflake/regex.js';

test.each([
  ['(?:EU|US)-[0-9]+', '(EU|US)-[0-9]+'],
  ['(?<year>\\d{4})(?P<rest>.*?)(?#note)', '(\\d{4})(.*)'],
  ['\\(?:a[(?:]b??c{1,2}?', '\\(?:a[(?:]b?c{1,2}'],
  ['\\Aa\\x2e\\u00e9\\t\\-\\Q1+1\\E\\z', '^a\\.é\t-1\\+1$'],
  ['[\\w.\\-]+', '[0-9A-Za-z_.-]+'],
  ['[\\d-x]', '[0-9x-]'],
  ['[^a\\]\\\\]', '[^]a\\\\]'],
  ['[\\^]', '\\^'],
  ['[\\x20-\\x7e]', '[ -~]'],
  ['[\\s\\S]', '(\\S|[ \t\n\r\f\v])'],
  ['[^\\D05]', '[12346789]'],
  ['[]a[:alpha:]-]', '[]a[:alpha:]-]'],
])('%s is written as %j', (pattern, posix) => {
  expect(toPosix(pattern, false)).toEqual({ pattern: posix, ignoreCase: false });
});

test('a leading (?i) becomes the flag', () => {
  expect(toPosix('(?i)a', false)).toEqual({ pattern: 'a', ignoreCase: true });
});

test.each([
  ['(?=a)a', 'lookahead'],
  ['(?<!a)b(?<c>d)', 'lookbehind'],
  ['(a)\\1', 'backreferences'],
  ['a++', 'possessive'],
  ['(?>a)', 'atomic'],
  ['a(?i)b', 'inline flags'],
  ['[\\p{L}]', 'Unicode properties'],
  ['\\h', '\\h'],
])('%s is refused, naming %s', (pattern, feature) => {
  expect(() => toPosix(pattern, false)).toThrow(feature);
});
