import { describe, expect, test } from 'vitest';
import { embedsHiddenValues, hidesValues, isHiddenColumn, readsHiddenColumn } from '../../src/run/hidden-columns.js';
import { maskedCheckText, maskedRecord, withoutQuotedValues } from '../../src/run/masking.js';
import { compiled, output, rowParts } from '../plan/compiled.js';

const ssn = { hiddenColumns: ['ssn'] };
const byTable = (tables) => ({ hiddenByTable: () => new Map(Object.entries(tables)) });
const stored = (config, query = {}) => compiled({ config, query, shareable: rowParts() });
const free = (config, sql) => compiled({ config, query: { from: `(${sql}) q` } });

test.each([
  [stored({}), ''],
  [stored(ssn), 'SSN'],
  [stored({ hiddenColumns: 'all' }), 'SSN a b'],
  [stored(byTable({ t: 'all' })), ''],
  [stored(byTable({ u: ['ssn'] }), { from: '(select ssn as a from u) dq_model' }), 'SSN a'],
  [stored(ssn, { shows: [output('A', 'v', '"ssn"'), output('b')] }), 'SSN a'],
  [stored(ssn, { shows: [output('a', 'v', 'lower(ssn)'), output('b', 'v', 'lower(id)')] }), 'SSN a'],
  [stored(ssn, { shows: [output('a', 'max(ssn)', '"id"'), output('b', 'count(ssn)', '')] }), 'SSN a'],
  [stored(ssn, { groups: [output('b', '"ssn"')] }), 'SSN b'],
  [stored(ssn, { shows: [output('a', '"t"'), output('b', 'v', '"t"')] }), 'SSN a'],
  [stored(ssn, { from: 'f(1)', shows: [output('B', 'count(*)', ''), output('a')] }), 'SSN a'],
  [compiled({ config: ssn, query: { from: '(select ssn from t) q', shows: [output('a')] } }), 'SSN'],
  [free(byTable({ t: ['ssn'] }), 'select * from t'), 'SSN'],
  [free(byTable({ t: ['ssn'] }), 'select a from t where ssn = a'), 'SSN a b'],
  [free(byTable({ t: 'all' }), 'select a from t'), 'SSN a b'],
  [free(byTable({ u: 'all' }), 'select a from t'), ''],
  [
    {
      ...stored(ssn),
      crossWarehouse: { own: { from: '(select ssn as a from t) q' }, other: { from: '(select ssn as b from u) q' } },
    },
    'SSN a b',
  ],
])('the hidden columns, case %#', (check, names) => {
  expect(['SSN', 'a', 'b'].filter((name) => isHiddenColumn(check, name)).join(' ')).toBe(names);
  expect(hidesValues(check)).toBe(names !== '');
});

test('a template that read hidden values hides the whole check', () => {
  const reading = (config, ...names) =>
    stored({
      ...config,
      templateQueries: () => names.map((name) => ({ sql: 'select * from t', columns: ['id', name] })),
    });
  expect([reading(ssn, 'a'), reading({}, 'ssn'), stored(ssn)].map(embedsHiddenValues)).toEqual([false, false, false]);
  const check = reading(ssn, 'a', 'SSN');
  expect(isHiddenColumn(check, 'a')).toBe(true);
  expect(maskedCheckText(check, 'text')).toBe('***** (not shown, because a template read hidden values)');
  expect(maskedCheckText(stored(ssn), 'x://u:pw@h')).toBe('x://u:*****@h');
});

describe('an expression', () => {
  const config = { hiddenColumns: ['ssn', 'max', 'n_records'], ...byTable({ people: ['pay'], vault: 'all' }) };
  const dbtColumns = { unique_field: '"ssn"', other_field: '"id"', unlisted: 'x' };
  const check = stored(config, { shows: [output('ssn'), output('id')], dbtColumns });

  test.each([
    ['sum(ssn)', true],
    ['max(id)', false],
    [' COUNT ( distinct ssn ) ', false],
    ['ssn + count(id)', true],
    ['count(id) + ssn', true],
    ['sum(n_records)', false],
    ['max(unique_field)', true],
    ['max(other_field)', false],
    ['max(unlisted)', true],
    ['f(dbt_internal_test)', true],
    ['(select pay from people)', true],
    ['(select id from people)', false],
    ['(select id from vault)', true],
    ['id /* ssn */', false],
    ['max (id)', false],
    ['count(ssn)', false],
  ])('%s reads a hidden column: %s', (sql, reads) => {
    expect(readsHiddenColumn(check, sql)).toBe(reads);
    expect(readsHiddenColumn(stored({}), sql)).toBe(false);
  });
});

test.each([
  ['boolean', 'true', true],
  ['boolean', 'false', false],
  ['boolean', null, null],
  ['integer', '-12', -12],
  ['integer', '9007199254740993', '9007199254740993'],
  ['decimal', '1.50', '1.50'],
  ['float', 'Infinity', 'Infinity'],
  ['text', '12', '12'],
  ['text', 'x://u:pw@h', 'x://u:*****@h'],
  ['text', 'a'.repeat(1000), 'a'.repeat(1000)],
  ['text', 'a'.repeat(1001), `${'a'.repeat(1000)}…`],
  ['text', `😀${'a'.repeat(997)}😀`, `😀${'a'.repeat(997)}…`],
])('a sample of %s, case %#', (kind, cell, value) => {
  const columns = ['a', 'ssn', 'a', 'a'].map((name) => ({ name, kind }));
  expect(maskedRecord(stored(ssn), columns, [cell, cell, null, null])).toEqual({
    a: value,
    ssn: '*****',
    a_2: null,
    a_3: null,
  });
});

test.each([
  ['column "T.Price" is missing', 'column "T.Price" is missing'],
  ['bad value "t.Ann"', 'bad value "*****"'],
  ['"Ann" in "price", \'Bo\nb\' or "Cy".', '"*****" in "price", \'*****\' or "*****".'],
  ["bad value 'O'Neil' here", "bad value '*****' here"],
  ['bad row "(1,"Ann", "Bo")" here', 'bad row "*****" here'],
])("an engine's message %j is shown as %j", (message, shown) => {
  expect(withoutQuotedValues(message, 'select t.PRICE from t')).toBe(shown);
});
