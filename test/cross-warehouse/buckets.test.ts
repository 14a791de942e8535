import { describe, expect, it } from 'vitest';
import { allEngines, postgresEngine } from '../support/engines.js';
import { equality, judge, outcomeOf, useWarehouses } from './harness.js';

const EDGES = ['0', 'null', '-1', '-4294967291', '4294967292', '9223372036854775807', '-9223372036854775807'];
const ROWS = [...EDGES, 1024, 2048].map((id, at) => `(${id}, ${at - 4}, ${at})`);

/** These two keys share a bucket for any number of buckets up to 4,096, so only the checksum can see that their values are swapped. */
const bucketOf = (id: number) => ((id * 1_103_515_245) % 4_294_967_291) % 4096;
const NEIGHBOUR = Array.from({ length: 100_000 }, (_, at) => at + 2).find((id) => bucketOf(id) === bucketOf(1));

const TABLES = {
  edges: ROWS,
  pair: ['(1, 0, 5)', `(${NEIGHBOUR}, 0, 6)`],
  swapped: ['(1, 0, 6)', `(${NEIGHBOUR}, 0, 5)`],
  doubled: ['(1, 0, 5)', '(1, 0, 5)'],
  doubled_other: ['(1, 0, 6)', '(1, 0, 6)'],
};

const warehouses = useWarehouses(
  () =>
    Object.entries(TABLES)
      .map(
        ([name, rows]) =>
          `create table ${name} (id bigint, part_id smallint, n integer); insert into ${name} values ${rows};`,
      )
      .join('\n'),
  [postgresEngine, ...allEngines.filter(({ name }) => name !== 'postgres')],
);

describe.each(allEngines.filter(({ name }) => name !== 'postgres'))('buckets by key, on $name', ({ name }) => {
  it('are the same as on Postgres, and hide neither swapped values nor doubled rows', async () => {
    const lines = [];
    const pairs = [
      ['edges', 'edges'],
      ['pair', 'swapped'],
      ['doubled', 'doubled_other'],
    ];
    const results = await judge(
      warehouses(),
      pairs.map(([own, other]) => equality(`postgres.${own}`, `${name}.${other}`)),
      { trace: (line) => lines.push(line) },
    );
    expect(results.map(outcomeOf)).toEqual(['pass 0', 'fail 4', 'fail 2']);
    expect(
      lines
        .filter((line) => /buckets differ/.test(line))
        .map((line) => line.slice(0, 8))
        .sort(),
    ).toEqual(['c1: 1 of', 'c2: 1 of']);
    expect(lines.join()).toContain('dq_key_number');
  });
});
