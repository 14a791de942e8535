import { expect, it } from 'vitest';
import { useSandbox } from '../../checks/harness.js';
import { judge, outcomeOf } from '../../cross-warehouse/harness.js';
import { clickhouseTestEngine } from '../../support/clickhouse-sandbox.js';
import { postgresEngine } from '../../support/engines.js';

const table = (name, last) => `create table ${name} (
  id integer not null, word varchar(9), price decimal(10,2), ratio double precision, day date, seen timestamp);
insert into ${name} values (1, 'é|~', 100, 0.1, '1960-01-31', '2024-01-31 10:00:00.12'), (2, null, null, null, null, null),
  (${last}, '', -0.5, 1e21, '2024-01-31', '2024-01-31 00:00:00');`;

const clickhouse = useSandbox(clickhouseTestEngine, table('same', 3) + table('other', 0));
const postgres = useSandbox(postgresEngine, table('original', 3));

it('ClickHouse is compared with Postgres, value by value', async () => {
  const specs = ['clickhouse.same', 'clickhouse.other'].flatMap((on) => [
    { on, type: 'equality', args: { compare_model: 'postgres.original' } },
    { on, type: 'relationships', args: { column_name: 'id', to: 'postgres.original', field: 'id' } },
  ]);
  for (const optimize of [true, false]) {
    const results = await judge({ clickhouse: clickhouse().fields, postgres: postgres().fields }, specs, { optimize });
    expect(results.map(outcomeOf)).toEqual(['pass 0', 'pass 0', 'fail 2', 'fail 1']);
  }
});
