import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DqError } from '../../src/support/errors.js';
import { toJson } from '../../src/yaml/nodes.js';
import { parseYaml } from '../../src/yaml/parse.js';
import { pythonScalar } from '../../src/yaml/python-scalar.js';

const parse = (text, options) => parseYaml(text, 'f.yml', options);

function errorOf(text) {
  try {
    parse(text);
  } catch (error) {
    return `${error.location.line}: ${error.message} ${error.hint}`;
  }
  return 'no error';
}

test("a mapping's own keys win over merged ones, and earlier merges over later", () => {
  const { c } = toJson(parse('a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {x: 3, <<: [*a, *b]}'));
  expect(c).toEqual({ x: 3, y: 1, z: 2 });
});

test('a line within brackets or quotes may have too little indentation, and lines keep their numbers', () => {
  const root = parse('a:\n  list: [\n  1,\n2\n  ]\n  text: "one\n  two"\nb: 3');
  expect(toJson(root)).toEqual({ a: { list: [1, 2], text: 'one two' }, b: 3 });
  expect(root.entries.get('b').location.line).toBe(8);
});

test.each([
  ['a:\n  description: "open\n  tests: [unique]\n  other: closed"', /^3: .*not valid YAML/],
  ['a:\n  b: [1, 2\n  c: 3\n  d: 4', /^3: .*not valid YAML/],
  ['a:\n\tb: 1', /^2: .*tab/],
  ['a: 1\nb: 2\na: 3', /^3: .*first appears on line 1/],
  ['a: 1\n---\nb: 2', /^3: A second YAML document/],
  ['a: {{ x }}', /^1: .*in quotes/],
  ['a:\xa0b\nc: d', /no-break space/],
  ['```yaml\na: b\n```', /Remove the lines of/],
  ['a: *b', /^1: .*no complete anchor/],
  ['a: &a [*a]', /^1: .*no complete anchor/],
  [`a: ${'['.repeat(200)}${']'.repeat(200)}`, /^1: .*past the limit of 100 levels/],
  [
    Array.from({ length: 12 }, (_, at) => `k${at}: &k${at} [${Array(9).fill(at ? `*k${at - 1}` : 'x')}]`).join('\n'),
    /past the limit/,
  ],
])('bad YAML is refused at its line (%#)', (text, expected) => expect(errorOf(text)).toMatch(expected));

test('a repeated key can be allowed, and the value that it replaces is reported', () => {
  const heard = [];
  const root = parse('a:\n  - {b: 1, b: 2}', {
    onRepeatedKey: (_, { key, lost, path }) => heard.push([key, lost.text, path]),
  });
  expect([toJson(root), heard]).toEqual([{ a: [{ b: 2 }] }, [['b', '1', ['a']]]]);
});

test("scalars can be read as dbt's YAML reads them", () => {
  const { items } = parse("[NO, On, n, '1', 010, 09, 0x1F, 1_000, -1:30, 1.50, 1e3, 1.0e+3, ~, 2024-01-01]");
  expect(items.map(pythonScalar)).toEqual([
    false,
    true,
    'n',
    '1',
    8n,
    '09',
    31n,
    1000n,
    -90n,
    1.5,
    '1e3',
    1000,
    null,
    '2024-01-01',
  ]);
});

test('any text is parsed or refused, never a crash', () => {
  const piece = fc.constantFrom(
    ...'[]{}"\',#|>?\t\n',
    'a',
    ': ',
    '- ',
    '\n  ',
    '&x ',
    '*x',
    '<<: ',
    '!!str ',
    '---\n',
    '\\',
    '\0',
  );
  const property = fc.property(fc.array(piece, { maxLength: 25 }), (pieces) => {
    try {
      parse(pieces.join(''));
    } catch (error) {
      expect(error).toBeInstanceOf(DqError);
      expect(error.code).toBe('invalid_yaml');
    }
  });
  fc.assert(property, { seed: 3, numRuns: 3000 });
});
