import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { projectOf, useSandbox } from '../checks/harness.js';
import { allEngines } from '../support/engines.js';

/** For each engine: columns that cannot be grouped or ordered, and a `kind` of a special type, from the integer `n`. */
const TABLES = {
  postgres: `create type mood as enum ('Sad', 'fine');
    create table typed as select n, '{}'::json as doc, array[n] as list, point(n, n) as spot,
      case when n = 1 then 'infinity'::timestamp else '2025-01-01' end as seen,
      (case when n < 20 then 'Sad' else 'fine' end)::mood as kind from numbers`,
  mysql: `create table typed (n int, doc json, raw blob, spot point, bits bit(3), old varchar(9) character set latin1,
      kind varchar(9) collate utf8mb4_general_ci);
    insert into typed select n, '{}', x'ff00', point(n, n), 5, 'é', case when n < 8 then 'SAD' when n < 20 then 'Sad' else 'fine' end from numbers`,
  duckdb: `create table typed as select n, {'a': n} as doc, [n] as list, 'x'::blob as raw, interval 1 day as span,
      (case when n < 20 then 'Sad' else 'fine' end)::enum('Sad', 'fine') as kind from numbers`,
  bigquery: `create table typed as select n, [n] as list, struct(n as a) as doc, b'x' as raw,
      case when n < 20 then 'Sad' else 'fine' end as kind from numbers`,
  clickhouse: `create table typed as select n, [n] as list, map('a', n) as doc, (n, n) as spot, toLowCardinality('x') as low,
      cast(if(n < 20, 'Sad', 'fine') as Enum('Sad', 'fine')) as kind from numbers`,
};
const NUMBERS = `create table numbers (n integer); insert into numbers values ${Array.from({ length: 100 }, (_, n) => `(${n})`)}`;

describe.each(allEngines.filter(({ name }) => name in TABLES))('--why among unusual types on $name', (engine) => {
  const sandbox = useSandbox(engine, `${NUMBERS}; ${TABLES[engine.name]}`);

  it('names an enum, or text of any letter case', async () => {
    const tests = [{ expression_is_true: { expression: 'n >= 20' } }];
    const { results } = await check({
      projectDir: projectOf(sandbox(), { models: [{ name: 'typed', tests }] }),
      why: true,
    });
    expect(results[0].why_note ?? results[0].why).toMatchObject({ condition: "kind = 'Sad'", failures: 20, rows: 20 });
  });
});
