/** Runaway templates end with an error. Each runs until it reaches a limit, which is too slow for the unit tests. */

import { expect, test } from 'vitest';
import { parseTemplate, render, settingsScope } from '../../src/template/index.js';

const HERE = { file: '/t.sql', line: 10 };
const text = async (source) => render(parseTemplate(source, HERE), settingsScope({ env: {} }));

const doubled = (start, step) =>
  `{% set ns = namespace(v=${start}, w=${start}) %}{% for i in range(99) %}{% set ns.v = ${step} %}{% set ns.w = ${step.replaceAll('.v', '.w')} %}{% endfor %}`;

test.each([
  ['steps', '{% set r = range(99999) %}{% for a in r %}{% for b in r %}{% endfor %}{% endfor %}'],
  ['steps', `${doubled('[]', '[ns.v, ns.v]')}{{ ns.v == ns.w }}`],
  ['steps', "{% set a, b = 'x' * 10 ** 7, 'x' * 10 ** 7 %}{% for i in range(99999) if a == b %}{% endfor %}"],
  ['bits', '{% set ns = namespace(n=2 ** 16000) %}{% for i in range(999) %}{% set ns.n = ns.n + ns.n %}{% endfor %}'],
  ['levels deep', '{% macro f() %}{{ f() }}{% endmacro %}{{ f() }}'],
  ['levels deep', `{{ ${'('.repeat(5000)}1${')'.repeat(5000)} }}`],
  ['levels deep', '{% if true %}'.repeat(5000)],
  ['too deeply nested', '{% set l = [] %}{% do l.append(l) %}{{ l }}'],
  ['characters', doubled("'x'", 'ns.v ~ ns.v')],
  ['characters', "{% for i in range(99) %}{{ 'x' * 1000000 }}{% endfor %}"],
  ['characters', "{{ '%999999999s' % 'x' }}"],
  ['items', '{{ range(10 ** 12) }}'],
  ['items', '{{ [0] * 10 ** 12 }}'],
  ['items', doubled('[0]', 'ns.v + ns.v')],
  ['bits', '{{ 9 ** 999999999 }}'],
  ['bits', doubled('3', 'ns.v * ns.v')],
])('refuses too many %s (%#)', async (message, source) => {
  await expect(text(source)).rejects.toMatchObject({ message: expect.stringContaining(message), location: HERE });
});

test('a runaway regular expression is stopped', async () => {
  await expect(text("{{ modules.re.match('(a+)+$', 'a' * 60 ~ '!') }}")).rejects.toThrow('ran for over');
});

test('a runaway product is refused', async () => {
  await expect(text('{{ modules.itertools.product(range(2000), range(2000), range(2000)) }}')).rejects.toThrow(
    "past dq's limit",
  );
});
