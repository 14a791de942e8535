import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { tempProject } from '../support/cli.js';
import { allEngines } from '../support/engines.js';
import { judge, useSandbox } from './harness.js';

// Each part of (1, 'b') is in some parent, and ('1', '1a') and ('11', 'a') are the same when joined as text.
const DATA = `
  create table parents (shop integer, code varchar(9));
  insert into parents values (1, 'a'), (1, 'a'), (2, 'b'), (11, 'a'), (3, null);
  create table children (id integer, shop_id integer, item varchar(9));
  insert into children values
    (1, 1, 'a'), (2, 1, 'b'), (3, 1, 'b'), (4, 1, '1a'), (5, 9, null), (6, null, 'z'), (7, 3, 'a'), (8, 2, 'b');`;

const KEY = { column_name: ['shop_id', 'item'], to: "ref('parents')", field: ['shop', 'code'] };
const TESTS = [
  { relationships: { ...KEY, name: 'all' } },
  { relationships: { ...KEY, name: 'some', where: 'id in (1, 5, 6, 8)' } },
  { relationships: { ...KEY, name: 'grouped', group_by_columns: 'shop_id', error_if: '> 50%' } },
  { relationships_where: { ...KEY, name: 'filtered', to_condition: 'shop <> 2' } },
  { relationships: { ...KEY, name: 'uneven', field: 'shop' } },
];
const OUTCOMES = [
  ['fail', 4],
  ['pass', 0],
  ['warn', 4],
  ['fail', 5],
  ['error', null],
];

describe.each(allEngines)('a relationship over several columns, on $name', (engine) => {
  const sandbox = useSandbox(engine, DATA);

  it('matches whole keys, and ignores a key with a NULL in it', async () => {
    const results = await judge(sandbox(), { models: [{ name: 'children', tests: TESTS }, { name: 'parents' }] });
    expect(results.map(({ status, failures }) => [status, failures])).toEqual(OUTCOMES);
    expect(results[0].samples.map((row) => Object.values(row)[0]).sort()).toEqual([2, 3, 4, 7]);
    expect(results[4].message).toBe('The key has 2 columns here, and 1 in parents.');
  });

  it('gives the same counts when the parent is in another warehouse', async () => {
    const models = [
      { name: 'children', tests: TESTS },
      { name: 'parents', warehouse: 'files' },
    ];
    const projectDir = tempProject({
      'dq.yml': JSON.stringify({ warehouses: { main: sandbox().fields, files: { type: 'duckdb', files: 'data' } } }),
      'data/parents.csv': 'shop,code\n1,a\n1,a\n2,b\n11,a\n3,\n',
      'checks/spec.yml': JSON.stringify({ models }),
    });
    const { results } = await check({ projectDir });
    expect(results.map(({ status, failures }) => [status, failures])).toEqual(OUTCOMES);
  });
});
