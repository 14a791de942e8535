import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { init } from '../../src/init/init.js';
import { arrivalPatternOf } from '../../src/profile/arrival-pattern.js';
import { tempProject } from '../support/cli.js';

/** Files of vega-datasets that grow over time, with the column that says when each row arrived. */
const ARRIVALS = {
  'birdstrikes.csv': 'Flight Date',
  'cars.json': 'Year',
  'co2-concentration.csv': 'Date',
  'disasters.csv': 'Year',
  'flights-20k.json': 'date',
  'football.json': 'date',
  'gapminder.json': 'year',
  'github.csv': 'time',
  'global-temp.csv': 'year',
  'iowa-electricity.csv': 'year',
  'jobs.json': 'year',
  'la-riots.csv': 'death_date',
  'movies.json': 'Release Date',
  'population.json': 'year',
  'seattle-weather-hourly-normals.csv': 'date',
  'seattle-weather.csv': 'date',
  'sp500-2000.csv': 'date',
  'stocks.csv': 'date',
  'unemployment-across-industries.json': 'date',
  'us-employment.csv': 'month',
  'weather.csv': 'date',
};
const SHARE = Number(process.env.DQ_TEST_EARLY_SHARE ?? 0.5);

const read = (file) => readFileSync(new URL(`../../node_modules/vega-datasets/data/${file}`, import.meta.url), 'utf8');

function earliest(rows, timeOf) {
  const timed = rows.map((row) => ({ row, time: Date.parse(String(timeOf(row))) }));
  expect(timed.filter(({ time }) => Number.isNaN(time))).toEqual([]);
  return timed
    .sort((a, b) => a.time - b.time)
    .slice(0, Math.ceil(rows.length * SHARE))
    .map(({ row }) => row);
}

function earlyPart(file, column) {
  if (file.endsWith('.json')) return JSON.stringify(earliest(JSON.parse(read(file)), (row) => row[column]));
  const [header, ...lines] = read(file).trim().split(/\r?\n/);
  const at = header.split(',').indexOf(column);
  return [header, ...earliest(lines, (line) => line.split(/,(?=(?:[^"]*"[^"]*")*[^"]*$)/)[at])].join('\n');
}

it('drafts checks from the earlier rows of real files that the later rows pass', async () => {
  const parts = Object.entries(ARRIVALS).map(([file, column]) => [`data/${file}`, earlyPart(file, column)]);
  const projectDir = tempProject(Object.fromEntries(parts));
  const { specs } = await init({ files: join(projectDir, 'data'), projectDir });
  expect(specs).toHaveLength(parts.length);

  for (const file of Object.keys(ARRIVALS)) writeFileSync(join(projectDir, 'data', file), read(file));
  const { results } = await check({ projectDir, samples: 0 });
  const broken = results.filter(({ status }) => status !== 'pass');
  const warnOnly = specs.flatMap(({ checks }) => checks).filter(({ warns }) => warns).length;
  console.info(
    [
      `${results.length} checks, of which ${warnOnly} only warn. Not passed by the whole files:`,
      ...broken.map(({ status, table, column, type, failures }) => `${status} ${table}.${column} ${type} ${failures}`),
    ].join('\n'),
  );
  expect(results.length).toBeGreaterThan(200);
  expect(broken.filter(({ status }) => status !== 'warn')).toEqual([]);
  expect(warnOnly).toBeLessThan(results.length * 0.6);
}, 120_000);

it('leaves freshness enough slack for the weekends and holidays of real trading days', () => {
  const [, ...lines] = read('sp500-2000.csv').trim().split(/\r?\n/);
  const hours = lines.map((line) => Date.parse(line.slice(0, 10)) / 3_600_000);
  const drafts = hours.slice(60, -250).map((today, from) => {
    const at = from + 60;
    const past = hours.slice(Math.max(0, at - 270), at + 1).map((hour) => today - hour);
    const gaps = hours.slice(at + 1, at + 251).map((hour, next) => hour - hours[at + next]);
    return { slack: arrivalPatternOf('date', past).slackDays, longest: Math.max(...gaps) / 24, today };
  });
  const alarmed = drafts.filter(({ slack, longest }) => longest > slack);
  const slacks = drafts.map(({ slack }) => slack);
  console.info(
    `${alarmed.length} of ${drafts.length} drafts alarm; ${Math.min(...slacks)} to ${Math.max(...slacks)} days`,
  );
  expect(alarmed.length).toBeLessThan(drafts.length * 0.02);
  expect(Math.max(...slacks)).toBeLessThanOrEqual(14);
});
