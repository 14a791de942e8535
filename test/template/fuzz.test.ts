import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DqError } from '../../src/support/errors.js';
import { MacroIndex, parseTemplate, render, settingsScope } from '../../src/template/index.js';

const RUNS = { seed: 20_260_105, numRuns: 1500 };
const FILE = '/fuzz.sql';
const scope = settingsScope({ env: {} });
const samples = ['../cases/jinja.json', './jinja-edges.json']
  .flatMap((path) => JSON.parse(readFileSync(new URL(path, import.meta.url), 'utf8')))
  .map(({ template }) => template);

const words = (text) => fc.constantFrom(...text.split(' '));
const piece = fc.oneof(
  words('{{ }} {% %} {%- -%} {# #} ( ) [ ] { } , : . | ~ = == * ** / // % - \' " \\ \n 0 1.5 1e999 x é 😀 \0'),
  words('if else elif endif for in endfor set endset macro endmacro call endcall raw endraw is not do none test'),
);

/** A template gives text, or a `DqError` that names a line of its file. Nothing else may come out. */
async function expectTextOrError(source) {
  try {
    expect(await render(parseTemplate(source, { file: FILE }), scope)).toBeTypeOf('string');
  } catch (error) {
    if (!(error instanceof DqError)) throw error;
    expect(error.location?.file).toBe(FILE);
    expect(error.location?.line).toBeLessThanOrEqual(source.split('\n').length);
  }
}

test('any run of tokens is rendered or refused', async () => {
  const soup = fc.array(piece, { maxLength: 30 }).map((pieces) => pieces.join(' '));
  await fc.assert(fc.asyncProperty(soup, expectTextOrError), RUNS);
});

const damaged = fc.tuple(fc.constantFrom(...samples), fc.nat(), fc.nat(6), piece).map(([source, at, cut, added]) => {
  const start = at % source.length;
  return source.slice(0, start) + added + source.slice(start + cut);
});

test('a damaged template is rendered or refused', async () => {
  await fc.assert(fc.asyncProperty(damaged, expectTextOrError), RUNS);
});

test('any built-in, given any values, returns a value or a plain error', async () => {
  const value = words(
    "none true 0 -1 3 2.5 1e999 '' 'a' '%s' '{}' '(' [] [1,'a'] (1,2) {} {'a':1} nope range modules.re",
  );
  const args = fc.array(value, { maxLength: 3 }).map((values) => values.join(', '));
  const filter = words(
    'int float round indent truncate wordwrap batch slice sum sort groupby map select join format tojson urlencode center replace dictsort min unique',
  );
  const member = words('split rsplit find zfill center format join pop insert update index strip partition sub match');
  const callee = words(
    'range dict zip set fromjson fromyaml toyaml tojson modules.re.sub modules.re.split modules.datetime.date modules.datetime.timedelta modules.datetime.datetime.strptime modules.datetime.datetime.fromtimestamp modules.pytz.timezone modules.itertools.product modules.itertools.combinations',
  );
  const expression = fc.oneof(
    fc.tuple(value, filter, args).map(([a, name, rest]) => `${a} | ${name}(${rest})`),
    fc.tuple(value, member, args).map(([a, name, rest]) => `(${a}).${name}(${rest})`),
    fc.tuple(callee, args).map(([name, rest]) => `${name}(${rest})`),
    fc.tuple(value, words('+ - * / // % ** ~ < in'), value).map((parts) => parts.join(' ')),
  );
  await fc.assert(
    fc.asyncProperty(expression, (source) => expectTextOrError(`{{ ${source} }}`)),
    { ...RUNS, numRuns: 4000 },
  );
});

test('a damaged macro leaves the next one readable', () => {
  // An open comment or `raw` runs on to the end of the file, in dbt too.
  const body = damaged.filter((source) => !/\{#|raw/.test(source));
  fc.assert(
    fc.property(body, (source) => {
      const file = `{% macro bad() %}\n${source}\n{% endmacro %}\n{% macro good() %}{{ 'x' }}{% endmacro %}`;
      const good = new MacroIndex([{ package: 'p', file: FILE, source: file }]).find('p', 'good');
      expect(good?.definition().name).toBe('good');
    }),
    RUNS,
  );
});
