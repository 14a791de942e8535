import { expect, it } from 'vitest';
import { listCases } from '../../src/api/debug/self-test/cases.js';
import { builtinCheckTypes } from '../../src/check-types/index.js';
import { dialectOf } from '../support/sandbox.js';

const cases = await listCases({ ...dialectOf('postgres'), loadTraps: undefined });

// Elementary's tests are forms of anomaly and columns_match. Of dbt-expectations, only those with SQL of an engine's own have cases.
const TYPES = [...builtinCheckTypes().values()].filter(
  (type) => !['elementary', 'dbt_expectations'].includes(type.package),
);

it.each(TYPES.map(({ name }) => name))('the self-test has a passing and a failing case of %s', (type) => {
  const verdicts = cases.filter((each) => each.type === type).map(({ failures }) => (failures > 0 ? 'fail' : 'pass'));
  expect(new Set(verdicts), 'Add them in src/api/debug/self-test/cases.ts').toEqual(new Set(['pass', 'fail']));
});
