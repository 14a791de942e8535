import { describe, expect, it } from 'vitest';
import { equality, judge, outcomeOf, relationships, useWarehouses } from './harness.js';

const ROWS = 120_000;

/** A view can tell which of dq's scans is reading it, and so change between them. */
const FIRST_SCANS = { equality: 'dq_hash', relationships: 'min(dq_row)' };
const MOVING = Object.entries(FIRST_SCANS).map(
  ([type, mark]) => `
    create view moving_${type} as select id from settled
      union all select case when strpos(current_query(), '${mark}') > 0 then 1001 else 2002 end;
    create view caught_up_${type} as select id from settled
      union all select 1001 where strpos(current_query(), '${mark}') > 0;`,
);

const TABLES = `
  create table settled as select id from generate_series(1, 50) as series(id);
  create table big as select id, 'n' || id as name from generate_series(1, ${ROWS}) as series(id);`;

const warehouses = useWarehouses(
  (engine) =>
    ({
      postgres: `${TABLES} ${MOVING.join('')} analyze big;
        create view tenants as select id % 2 as tenant_id, name from big`,
      duckdb: `${TABLES}
        create table some_off as select id, if(id % 200 = 0, 'x', name) as name from big;
        create view tenants as select id % 2 as tenant_id, if(id <= 3, 'x' || id, name) as name from big;
        create table all_off as select id, upper(name) as name from big where id <= 12000;`,
    })[engine],
);

async function traced(spec) {
  const lines = [];
  const [result] = await judge(warehouses(), [spec], { trace: (line) => lines.push(line) });
  const count = (pattern) => lines.filter((line) => pattern.test(line)).length;
  const fetches = { some: count(/as dq_row\b.* in \(\d/s), all: count(/as dq_row\b(?!.* in \(\d)/s) };
  return { outcome: outcomeOf(result), checksums: count(/dq_hashes/), fetches, samples: result.samples };
}

describe('a comparison', () => {
  it('fetches no row of equal tables', async () => {
    expect(await traced(equality('postgres.big', 'duckdb.big'))).toEqual({
      outcome: 'pass 0',
      checksums: 2,
      fetches: { some: 0, all: 0 },
    });
  });

  it('splits buckets that would be dear to fetch', async () => {
    expect(await traced(equality('postgres.big', 'duckdb.some_off'))).toMatchObject({
      outcome: `fail ${(2 * ROWS) / 200}`,
      checksums: 4,
      fetches: { some: 2, all: 0 },
    });
  });

  it('splits by hash the buckets of a key that has few values', async () => {
    expect(await traced(equality('postgres.tenants', 'duckdb.tenants'))).toMatchObject({
      outcome: 'fail 6',
      checksums: 4,
      fetches: { some: 2, all: 0 },
    });
  });

  it('streams both sides when nearly every bucket differs', async () => {
    expect(await traced(equality('postgres.big', 'duckdb.all_off', { where: 'id <= 12000' }))).toMatchObject({
      outcome: 'fail 24000',
      checksums: 2,
      fetches: { some: 0, all: 2 },
    });
  });

  it('looks up more keys than a statement can list', async () => {
    const spec = relationships('postgres.big', 'name', 'duckdb.big', 'name', {
      where: 'id <= 23000',
      compare_where: 'id > 11000',
    });
    expect((await traced(spec)).outcome).toBe('fail 11000');
  });

  it.each([
    ['equality', (table) => equality(table, 'duckdb.settled'), 'fail 2'],
    ['relationships', (table) => relationships(table, 'id', 'duckdb.settled', 'id'), 'fail 1'],
  ])('by %s judges the rows as they last stood, when they change between scans', async (type, specOf, outcome) => {
    expect(await traced(specOf(`postgres.moving_${type}`))).toMatchObject({ outcome, samples: [{ id: 2002 }] });
    expect((await traced(specOf(`postgres.caught_up_${type}`))).outcome).toBe('pass 0');
  });
});
