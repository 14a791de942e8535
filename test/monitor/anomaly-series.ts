import { expectedRange, type Point } from '../../src/run/metrics/forecast.js';

const SENSITIVITY = 4;
const FIRST_JUDGED = 14;

/** Shares of days. A catch is a day that is flagged once its value is changed, and was not before. */
export interface Rates {
  readonly days: number;
  readonly falseAlarms: number;
  readonly halved: number;
  readonly downAFifth: number;
}

/** Judges each day by the days before it, with the default sensitivity. */
export function ratesOf(all: readonly (readonly Point[])[]): Rates {
  const days = all.flatMap((series) =>
    series.slice(FIRST_JUDGED).map(({ day, value }, at) => {
      const { low, high } = expectedRange(series.slice(0, FIRST_JUDGED + at), day, SENSITIVITY);
      return (factor: number) => value * factor < low || value * factor > high;
    }),
  );
  const quiet = days.filter((flags) => !flags(1));
  const caught = (factor: number): number => quiet.filter((flags) => flags(factor)).length / quiet.length;
  return {
    days: days.length,
    falseAlarms: 1 - quiet.length / days.length,
    halved: caught(0.5),
    downAFifth: caught(0.8),
  };
}

/** Ten series of 84 days, each `shape(day)` with normal noise of 3%. */
export function seeded(shape: (day: number) => number): Point[][] {
  let state = 20240131;
  const uniform = (): number => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
  const normal = (): number => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  return Array.from({ length: 10 }, () =>
    Array.from({ length: 84 }, (_, day) => ({ day, value: Math.round(shape(day) * (1 + 0.03 * normal())) })),
  );
}

export const SHAPES: Record<string, (day: number) => number> = {
  flat: () => 10_000,
  'weekends at 40%': (day) => (day % 7 >= 5 ? 4000 : 10_000),
  'growing 1% a day, weekends at 40%': (day) => (day % 7 >= 5 ? 4000 : 10_000) * 1.01 ** day,
};

export async function flightsADay(): Promise<Point[]> {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const connection = await (await DuckDBInstance.create()).connect();
  const file = new URL('../../node_modules/vega-datasets/data/flights-3m.parquet', import.meta.url).pathname;
  // The file ends a few flights into July.
  const sql = `select datediff('day', date '1970-01-01', date::date), count(*) from read_parquet($1) where date < '2001-07-01' group by 1 order by 1`;
  const rows = (await connection.runAndReadAll(sql, [decodeURIComponent(file)])).getRows();
  connection.closeSync();
  return rows.map(([day, count]) => ({ day: Number(day), value: Number(count) }));
}
