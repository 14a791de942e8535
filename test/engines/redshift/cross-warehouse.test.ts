/** Redshift writes each kind of value as another engine does, and tells it from its nearest neighbour. */
import { expect, it } from 'vitest';
import { useSandbox } from '../../checks/harness.js';
import { equality, judge } from '../../cross-warehouse/harness.js';
import { postgresEngine, redshiftEngine } from '../../support/engines.js';

/** A type, a value, and one that differs from it. */
const VALUES = [
  ['decimal(20,3)', '100.000', '100.001'],
  ['float8', '0.1', '0.10000000000000002'],
  ['boolean', 'true', 'false'],
  ['varchar(9)', 'é|', 'é| '],
  ['date', '2024-01-10', '2024-01-01'],
  ['time', '10:00:00', '10:00:00.1'],
  ['timestamp', '2024-01-10 00:00:10.5', '2024-01-10 00:00:10.500001'],
  ['timestamptz', '2024-01-10 00:00:00+02', '2024-01-10 00:00:00Z'],
  ['bytea', 'a', 'a '],
];

const TABLES = VALUES.map(
  ([type, value, near], at) => `create table same${at} as select cast('${value}' as ${type}) as v;
    create table near${at} as select cast('${near}' as ${type}) as v;`,
).join('\n');

const redshift = useSandbox(redshiftEngine, TABLES);
const postgres = useSandbox(postgresEngine, TABLES);

it('agrees with Postgres on which values are equal', async () => {
  const specs = VALUES.flatMap((_, at) =>
    ['same', 'near'].map((name) => equality(`own.${name}${at}`, `other.same${at}`)),
  );
  const results = await judge({ own: redshift().fields, other: postgres().fields }, specs);
  expect(results.map(({ status, message }) => message ?? status)).toEqual(VALUES.flatMap(() => ['pass', 'fail']));
});
