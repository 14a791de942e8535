import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { duckdbTestEngine } from '../support/duckdb-sandbox.js';
import {
  copySpec,
  dayAfter,
  FIRST_DAY,
  growing,
  incidentsOf,
  ORDERS,
  ordersBefore,
  shopStatements,
} from './incidents.js';
import { initialised, runAll } from './shop.js';

const page = readFileSync(new URL('../../docs/anomalies.md', import.meta.url), 'utf8');
const dataFile = (name) => fileURLToPath(new URL(`../../node_modules/vega-datasets/data/${name}`, import.meta.url));

const CLEAN_DAYS = 42;
/** Days after the draft on which the incidents are played. */
const INCIDENT_DAYS = [22];
const isMonthEnd = (nth) => dayAfter(FIRST_DAY, nth + 1).endsWith('-01');

const shop = (seed, rowsOn, noise) => ({
  table: ORDERS,
  draftDay: '2024-04-02',
  statements: shopStatements({ seed, days: 92 + CLEAN_DAYS, rowsOn, noise, poolSize: 2500 }),
  before: ordersBefore,
});

const flights = (origins) => ({
  table: {
    name: 'flights',
    columns: ['id', 'date', 'delay', 'distance', 'origin', 'airport_code'],
    id: 'id',
    time: 'date',
    segment: `origin = '${origins[1]}'`,
    amount: 'distance',
    amountType: 'bigint',
    otherType: 'varchar',
    nullable: 'delay',
    category: { column: 'origin', rare: `'${origins.at(-1)}'` },
    parent: { column: 'airport_code', unknown: "'???'" },
    daysKept: 20,
  },
  draftDay: '2001-04-03',
  statements: [
    `create table airports as select iata as code from '${dataFile('airports.csv')}'`,
    `create table pool as select row_number() over (order by date, origin, destination, delay) as id, date, delay,
      distance, origin, destination as airport_code
    from '${dataFile('flights-3m.parquet')}' where origin in ('${origins.join("', '")}')`,
  ],
  before: (day) => `select * from pool where date < '${day}'`,
});

const DATABASES = {
  'Real: flights from four large airports': () => flights(['BOS', 'SEA', 'SFO', 'MIA']),
  'Real: flights from four small airports': () => flights(['OMA', 'TUL', 'BOI', 'ALB']),
  'Seeded: 200 orders a day, growing, quiet weekends': () => shop(11, growing(200)),
  'Seeded: the same, doubled at month ends': () => shop(12, (nth) => growing(200)(nth) * (isMonthEnd(nth) ? 2 : 1)),
  'Seeded: 1,000 a day, with 15% noise': () => shop(13, () => 1000, 0.15),
};

// This takes minutes, so it runs only on request.
it.runIf(process.env.DQ_TEST_INIT_RATES).each(Object.entries(DATABASES))(
  '%s has the rates that its page gives',
  async (name, build) => {
    const { table, draftDay, statements, before } = build();
    const sandbox = await duckdbTestEngine.createSandbox();
    const loadUntil = (day) => sandbox.run(`create or replace table ${table.name} as ${before(day)}`);
    const morningOf = (day) => new Date(`${day}T06:00Z`);
    try {
      await runAll(sandbox, statements);
      await loadUntil(draftDay);
      const project = await initialised({ url: sandbox.url, asOf: morningOf(draftDay) });
      for (const helper of ['pool', 'halves'])
        rmSync(join(project.projectDir, 'checks', `${helper}.yml`), { force: true });
      const check = (day) => project.check({ asOf: morningOf(day), samples: 0 });

      const alarms = [];
      for (let nth = 1; nth <= CLEAN_DAYS; nth++) {
        const day = dayAfter(draftDay, nth);
        await loadUntil(day);
        const raised = (await check(day)).results.filter(({ status }) => !['pass', 'skipped'].includes(status));
        if (raised.length > 0) alarms.push(`${day}: ${raised.map((each) => `${each.status} ${each.name}`).join(', ')}`);
      }

      const missed = [];
      let played = 0;
      for (const day of INCIDENT_DAYS.map((nth) => dayAfter(draftDay, nth))) {
        const incidents = Object.entries(incidentsOf(table, day));
        await loadUntil(dayAfter(day, 1));
        await sandbox.run(incidents.map(([copy, query]) => `create or replace table ${copy} as ${query}`).join(';'));
        const copies = incidents.map(([copy]) => copy);
        copySpec(project.projectDir, table.name, copies);
        const failed = (await check(dayAfter(day, 1))).results.filter(({ status }) => status === 'fail');
        expect(failed.filter((each) => each.table === table.name)).toEqual([]);
        missed.push(...copies.filter((copy) => !failed.some((each) => each.table === copy)));
        played += copies.length;
      }
      const { length } = project.specs.find(({ model }) => model.name === table.name).checks;
      const row = `| ${name} | ${length} | ${alarms.length} of ${CLEAN_DAYS} | ${played - missed.length} of ${played} |`;
      console.info([row, ...alarms, `Missed: ${missed.join(', ')}`].join('\n'));
      expect(page.includes(row), row).toBe(true);
    } finally {
      await sandbox.drop();
    }
  },
  1_800_000,
);
