/**
 * Seeded tables with planted causes among decoy columns, and how often `--why` finds them. All the trials of a table
 * share its rows: the column `marks` has a digit for each trial, which is 1 in the rows that the trial affects.
 */
import { check } from '../../src/api/check.js';
import { randomNumbers } from '../monitor/anomaly-series.js';
import { tempProject } from '../support/cli.js';

const DAY_MS = 86_400_000;
const timeText = (day) => new Date(Date.UTC(2025, 0, 1) + day * DAY_MS).toISOString().slice(0, 19).replace('T', ' ');
const PLATFORMS = ['android', 'ios', 'web'];

/** `os` agrees with `platform` 9 times in 10, `region` follows from `store`, and `updated_at` follows `created_at`. */
function drawRow(day, { uniform }) {
  const below = (count) => Math.floor(count * uniform());
  const [platform, store] = [below(3), below(1000)];
  return {
    os: `os_${uniform() < 0.85 ? platform : below(3)}`,
    region: `r${Math.floor(store / 100)}`,
    ...Object.fromEntries([2, 5, 20, 200].map((count) => [`noise_${count}`, `n${below(count)}`])),
    platform: PLATFORMS[platform],
    version: `v${below(6)}`,
    country: `c${Math.floor(40 * uniform() ** 2)}`,
    store,
    channel: uniform() < 0.15 ? null : `ch${below(4)}`,
    amount: Math.round(1000 * Math.exp(uniform())),
    updated_at: timeText(day + 10 * uniform() ** 2),
    created_at: timeText(day),
  };
}

const equals = (column, value) => ({
  column,
  sql: `${column} ${value === null ? 'is null' : `= ${typeof value === 'string' ? `'${value}'` : value}`}`,
  holds: (row) => row[column] === value,
});
const since = (day) => {
  const date = timeText(day).slice(0, 10);
  return { column: 'created_at', sql: `created_at >= '${date}'`, holds: (row) => row.created_at >= date };
};
const platform = (below) => equals('platform', PLATFORMS[below(3)]);
const version = (below) => equals('version', `v${below(6)}`);
const oneValue = (below) => [[platform, version, () => equals('country', `c${below(10)}`)][below(3)](below)];
const twoValues = (below) => [platform(below), version(below)];

/** Each gives the terms of a cause. A cause with none is spread evenly. */
const ROW_CAUSES = {
  'One value': oneValue,
  'One of 1,000 values': (below) => [equals('store', below(1000))],
  'Two values': twoValues,
  NULL: () => [equals('channel', null)],
  'A start time': (below) => [since(50 + below(48))],
  'A value, from a start time': (below) => [platform(below), since(50 + below(40))],
  'Spread evenly': () => [],
};

/** 20,000 rows over 100 days. Of a cause's rows 20% to 100% fail, and up to a third as many again fail anywhere. */
export function measureRowCauses(trialsEach, seed, kinds = Object.keys(ROW_CAUSES)) {
  const random = randomNumbers(seed);
  const rows = Array.from({ length: 20_000 }, () => drawRow(100 * random.uniform(), random));
  const trials = listTrials(ROW_CAUSES, kinds, trialsEach, random).map((trial, at) => {
    const size = rows.filter(trial.covers).length / rows.length;
    // Even failures are from 0.03% to 30% of the rows.
    const rate = trial.terms.length === 0 ? 0.3 * 0.001 ** random.uniform() : 0.2 + 0.8 * random.uniform();
    const background = (rate * size * random.uniform()) / 3;
    return {
      ...trial,
      isMarked: (row) => random.uniform() < (trial.covers(row) ? rate : background),
      test: { expression_is_true: { name: `t${at}`, expression: `substr(marks, ${at + 2}, 1) = '0'` } },
    };
  });
  return runTrials(rows, trials);
}

const ANOMALY_CAUSES = {
  'Count: a segment is missing': (below) => [[platform, version][below(2)](below)],
  'Count: an even fall': () => [],
  'Mean: a segment in another unit': oneValue,
  'Mean: two values in another unit': twoValues,
  'Mean: an even rise': () => [],
};

/** 36 days of about 600 rows. On the last, a cause's rows are gone or 100 times as large; or half of all rows are. */
export function measureAnomalyCauses(trialsEach, seed, kinds = Object.keys(ANOMALY_CAUSES)) {
  const random = randomNumbers(seed);
  const rows = Array.from({ length: 36 * 600 }, () => drawRow(36 * random.uniform(), random));
  const trials = listTrials(ANOMALY_CAUSES, kinds, trialsEach, random).map((trial, at) => {
    const isKept = `substr(marks, ${at + 2}, 1) = '0'`;
    const settings = trial.kind.startsWith('Count')
      ? { config: { where: isKept, hide_values: ['marks'] } }
      : { measure: `avg(case when ${isKept} then amount else 100 * amount end)` };
    return {
      ...trial,
      isMarked: (row) =>
        row.created_at >= timeText(35) && trial.covers(row) && (trial.terms.length > 0 || random.uniform() < 0.5),
      test: { anomaly: { name: `t${at}`, time_column: 'created_at', ...settings } },
    };
  });
  return runTrials(rows, trials, new Date(`${timeText(36.5)}Z`));
}

function listTrials(causes, kinds, trialsEach, { uniform }) {
  return kinds.flatMap((kind) =>
    Array.from({ length: trialsEach }, () => {
      const terms = causes[kind]((count) => Math.floor(count * uniform()));
      return { kind, terms, covers: (row) => terms.every(({ holds }) => holds(row)) };
    }),
  );
}

/** For each kind of cause, the number of failing checks with each outcome. */
async function runTrials(rows, trials, asOf?) {
  const lines = rows.map((row) => [
    ...Object.values(row),
    `m${trials.map(({ isMarked }) => Number(isMarked(row))).join('')}`,
  ]);
  const projectDir = tempProject({
    'dq.yml': 'warehouses: {main: {type: duckdb, files: data/}}',
    'data/events.csv': [[...Object.keys(rows[0]), 'marks'], ...lines].join('\n'),
    'checks/spec.yml': JSON.stringify({ models: [{ name: 'events', tests: trials.map(({ test }) => test) }] }),
  });
  const { results } = await check({ projectDir, asOf, why: true, samples: 1 });
  const outcomes = Object.fromEntries(trials.map(({ kind }) => [kind, { exact: 0, partly: 0, wrong: 0, none: 0 }]));
  for (const [at, { kind, terms }] of trials.entries()) {
    const { status, why, why_note, message } = results.find(({ name }) => name === `t${at}`);
    if (why_note || status === 'error') throw new Error(why_note ?? message);
    if (status === 'fail') outcomes[kind][outcomeOf(why?.condition, terms)] += 1;
  }
  return outcomes;
}

/** `partly` names a column of the cause, but not with just its terms. */
function outcomeOf(condition, terms) {
  if (condition === undefined) return 'none';
  const found = condition.split(' and ').sort();
  if (
    found.join() ===
    terms
      .map(({ sql }) => sql)
      .sort()
      .join()
  )
    return 'exact';
  return found.some((sql) => terms.some(({ column }) => sql.startsWith(`${column} `))) ? 'partly' : 'wrong';
}
