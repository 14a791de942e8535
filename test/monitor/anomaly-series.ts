import { fileURLToPath } from 'node:url';
import { learnForecast } from '../../src/run/metrics/forecast/forecast.js';

const TRAINING_DAYS = { hour: 70, day: 98, week: 182 };
const FIRST_JUDGED = { hour: 14, day: 14, week: 56 };
/** 1 January 2024, a Monday. */
export const MONDAY = 19_723;

/** Judges each bucket by the days before it, with the default settings. A catch is a changed value that is flagged. */
export function ratesOf({ all, bucket = 'day', kind = 'count', every = 1 }) {
  const judged = all.flatMap((series) => {
    const days = [...new Set(series.map(({ day }) => Math.floor(day)))];
    return days
      .filter((today, index) => today >= days[0] + FIRST_JUDGED[bucket] && index % every === 0)
      .flatMap((today) => {
        const history = series.filter(({ day }) => day < today && day >= today - TRAINING_DAYS[bucket]);
        const forecast = learnForecast(history, { bucket, kind, sensitivity: 4 });
        return series.filter(({ day }) => Math.floor(day) === today).map((point) => ({ ...point, ...forecast(point) }));
      });
  });
  const share = (points, factor) =>
    points.filter(({ value, low, high }) => value * factor < low || value * factor > high).length / points.length;
  const quiet = judged.filter((point) => share([point], 1) === 0);
  const busy = judged.filter(({ expected }) => expected >= 20);
  return { buckets: judged.length, alarms: share(judged, 1), halved: share(quiet, 0.5), zero: share(busy, 0) };
}

export function randomNumbers(seed) {
  let state = seed;
  const uniform = () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  const poisson = (mean) => {
    let count = 0;
    for (let product = uniform(); product > Math.exp(-mean); product *= uniform()) count++;
    return count;
  };
  return { uniform, normal, poisson };
}

const weekly = (day) => (day % 7 >= 5 ? 0.4 : 1);
const isMonthEnd = (day) => new Date((MONDAY + day + 1) * 86_400_000).getUTCDate() === 1;
const noisy = (shape) => (day, random) => Math.round(shape(day) * (1 + 0.05 * random.normal()));

function seeded(draw, { days = 112, perDay = 1, copies = 4 } = {}) {
  const random = randomNumbers(20240131);
  return Array.from({ length: copies }, () =>
    Array.from({ length: days * perDay }, (_, at) => ({ day: MONDAY + at / perDay, value: draw(at / perDay, random) })),
  );
}

export const SEEDED = {
  flat: { all: seeded(noisy(() => 10_000)) },
  'weekends at 40%': { all: seeded(noisy((day) => 10_000 * weekly(day))) },
  'the same, growing 1% a day': { all: seeded(noisy((day) => 10_000 * weekly(day) * 1.01 ** day)) },
  'the same, doubled at month ends': {
    all: seeded(
      noisy((day) => 10_000 * weekly(day) * (isMonthEnd(day) ? 2 : 1)),
      { days: 224, copies: 3 },
    ),
  },
  'hourly, nights at 10%': {
    bucket: 'hour',
    every: 2,
    all: seeded(
      noisy((day) => 5000 * weekly(day) * (day % 1 < 0.3 ? 0.1 : 1)),
      { days: 56, perDay: 24, copies: 2 },
    ),
  },
  'Poisson, 20 rows a day': { all: seeded((_, random) => random.poisson(20)) },
  'Poisson, 2 rows a day': { all: seeded((_, random) => random.poisson(2)) },
};

/** Reads `select time, value` from a file of the vega-datasets package. Counts are filled with 0 where a bucket is empty. */
async function real(file, sql, options = {}) {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const connection = await (await DuckDBInstance.create()).connect();
  const path = fileURLToPath(new URL(`../../node_modules/vega-datasets/data/${file}`, import.meta.url));
  const query = `select epoch(t::timestamp) / 3600, v::double from (${sql.replace('FILE', `'${path}'`)}) s(t, v) order by 1`;
  const values = new Map((await connection.runAndReadAll(query)).getRows());
  connection.closeSync();
  const { bucket = 'day', kind = 'count' } = options;
  const hours = [...values.keys()];
  const step = { hour: 1, day: 24, week: 168 }[bucket];
  const everyHour = Array.from({ length: (hours.at(-1) - hours[0]) / step + 1 }, (_, at) => hours[0] + at * step);
  const series = (kind === 'count' ? everyHour : hours).map((hour) => ({
    day: hour / 24,
    value: values.get(hour) ?? 0,
  }));
  return { ...options, all: [series] };
}

// The file ends a few flights into July.
const flights = (part, where = 'true', value = 'count(*)') =>
  `select date_trunc('${part}', date), ${value} from FILE where date < '2001-07-01' and ${where} group by 1`;

/** The series that were looked at while the forecast was designed. */
export const TUNING = {
  'US flights a day': () => real('flights-3m.parquet', flights('day')),
  'US flights an hour': () => real('flights-3m.parquet', flights('hour'), { bucket: 'hour', every: 5 }),
  'Bird strikes a day, 2000': () =>
    real('birdstrikes.csv', `select "Flight Date", count(*) from FILE where year("Flight Date") = 2000 group by 1`),
  'S&P 500 volume a day, 2005': () =>
    real('sp500-2000.csv', 'select date, volume from FILE where year(date) = 2005', { kind: 'total' }),
};

/** The series that were first measured once the forecast was fixed. */
export const HELD_OUT = {
  'Bird strikes a week, 1995 to 1999': () =>
    real(
      'birdstrikes.csv',
      `select date_trunc('week', "Flight Date"), count(*) from FILE where "Flight Date" between '1995-01-02' and '1999-12-26' group by 1`,
      { bucket: 'week' },
    ),
  'S&P 500 volume a day, 2015 and 2016': () =>
    real('sp500-2000.csv', 'select date, volume from FILE where year(date) in (2015, 2016)', { kind: 'total' }),
  'Seattle’s mean wind a day, 2014': () =>
    real('seattle-weather.csv', 'select date, wind from FILE where year(date) = 2014', { kind: 'level' }),
  'Flights from Chicago O’Hare a day': () => real('flights-3m.parquet', flights('day', `origin = 'ORD'`)),
  'Mean distance of US flights a day': () =>
    real('flights-3m.parquet', flights('day', 'true', 'avg(distance)'), { kind: 'level' }),
};
