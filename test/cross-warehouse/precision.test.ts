import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ENGINES, equality, judge, outcomeOf, useWarehouses } from './harness.js';

const TYPES = {
  postgres: { single: 'real', double: 'float8' },
  mysql: { single: 'float', double: 'double' },
  duckdb: { single: 'float', double: 'double' },
};
const FLOAT_ENGINES = ENGINES.filter((engine) => engine in TYPES);

/** Quarters, which floats of these sizes hold exactly, so that two decimal places write them exactly. */
const quarters = (max) => fc.sample(fc.integer({ min: -max, max }), { seed: 3, numRuns: 40 }).map((n) => n / 4);
const EXACT = { single: [123456.25, ...quarters(2 ** 23)], double: [2 ** 45 + 0.25, ...quarters(2 ** 48)] };

/** A float, and what it is at two places. Ties go away from zero, after dbt's first rounding to six places. */
const ROUNDED = [
  ['2.675', '2.68'],
  ['-1.005', '-1.01'],
  ['0.0049999999', '0.01'],
  ['0.004999', '0'],
  ['-1e-7', '0'],
  ['1e-300', '0'],
  ['1.5e20', '150000000000000000000'],
  ['1e50', `1${'0'.repeat(50)}`],
];

const table = (name, type, values) =>
  `create table ${name} (id integer, v ${type}); insert into ${name} values ${values.map((value, at) => `(${at}, '${value}')`)};`;

function floatTables(engine) {
  const { single, double } = TYPES[engine];
  const unrounded = ROUNDED.map(([float]) => float);
  return [
    table('singles', single, EXACT.single),
    table('doubles', double, EXACT.double),
    table('ties', double, unrounded),
    table('huge', double, ['1e50', '-1e60']),
    table('huge_off', double, ['1e51', '-1e61']),
    engine === 'mysql' ? '' : table('endless', double, ['NaN', 'Infinity', '-Infinity']),
  ];
}

function decimalTables() {
  const written = (values, offset = 0) => values.map((value) => (value + offset).toFixed(2));
  const rounded = ROUNDED.map(([, decimal]) => decimal);
  return [
    ...['single', 'double'].flatMap((size) => [
      table(`${size}s_exact`, 'numeric', written(EXACT[size])),
      table(`${size}s_off`, 'numeric', written(EXACT[size], 0.01)),
    ]),
    table('ties_exact', 'numeric', rounded),
  ];
}

const warehouses = useWarehouses((engine) =>
  engine in TYPES ? [...floatTables(engine), ...(engine === 'postgres' ? decimalTables() : [])].join('\n') : undefined,
);

describe.each(FLOAT_ENGINES)('floats in %s, at a precision', (engine) => {
  const outcomes = async (pairs) => {
    const specs = pairs.map(([own, other]) => equality(`${engine}.${own}`, `second.${other}`, { precision: 2 }));
    return (await judge({ ...warehouses(), second: warehouses().postgres }, specs)).map(outcomeOf);
  };

  it('equal the decimals that they round to, and no others', async () => {
    const equal = ['singles', 'doubles', 'ties'].map((name) => [name, `${name}_exact`]);
    const apart = ['singles', 'doubles'].map((name) => [name, `${name}_off`]);
    expect(await outcomes([...equal, ...apart])).toEqual(['pass 0', 'pass 0', 'pass 0', 'fail 82', 'fail 82']);
  });

  it('are compared as they are where no decimal type holds them', async () => {
    const same = engine === 'mysql' ? 'huge' : 'endless';
    const pairs = [
      [same, same],
      ['huge', 'huge_off'],
    ];
    expect(await outcomes(pairs)).toEqual(['pass 0', 'fail 4']);
  });
});
