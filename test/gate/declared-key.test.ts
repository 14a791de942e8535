import { expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { tempProject } from '../support/cli.js';

const unique = (column_name, fields = {}) => ({ unique: { column_name, ...fields } });
const combination = (...combination_of_columns) => ({ unique_combination_of_columns: { combination_of_columns } });

/** The digest of the keys of the rows of `orders` that fail one check. */
async function failingKeys(tests, row) {
  const models = [
    { name: 'before', tests: [unique('note')] },
    { name: 'orders', tests: [{ not_null: { name: 'it', column_name: 'gap' } }, ...tests] },
  ];
  const projectDir = tempProject({
    'dq.yml': 'warehouses: {main: {type: duckdb, files: data/}}',
    'checks/spec.yml': JSON.stringify({ models }),
    'data/before.csv': 'note\na\n',
    'data/orders.csv': `id,note,gap\n${row},\n9,z,1\n`,
  });
  const { results } = await check({ projectDir, select: ['it'], baselineKeys: true });
  expect(results[0].extent.keys.all).toBeDefined();
  return results[0].extent.keys.all;
}

test.each([
  [[unique('id')], true],
  [[combination('id'), unique('note')], true],
  [[unique('note', { where: 'id > 0' }), unique('note', { group_by_columns: ['id'] }), unique('id')], true],
  [[], false],
])('with the checks %j, a failing row is known by its id: %s', async (tests, isKnown) => {
  const [before, edited, other] = await Promise.all(['1,a', '1,b', '2,a'].map((row) => failingKeys(tests, row)));
  expect([edited === before, other === before]).toEqual([isKnown, false]);
});
