/**
 * Fits a series as a trend, plus an offset for the season, plus a level that follows the recent days. Each part is a
 * median, and the level ignores incidents, so they do not move the prediction.
 */
import { groupBy } from '../../../support/index.js';
import type { Season } from './calendar.js';
import { mean, median, type Point, robustDeviation, splitByDay } from './series.js';

/** The level is the median of this many days. */
const LEVEL_DAYS = 7;
/** A change becomes the level once it has lasted this many days in a row. */
const DAYS_TO_ACCEPT = 4;
/** An error of more than this many standard deviations is an incident. */
export const INCIDENT_DEVIATIONS = 4;
/** From this size on, a season's median hardly depends on any one of its points. */
const LARGE_SEASON = 16;

/** The form in which the parts add up: logarithms, for a series that moves by percentages, or else the values. */
export interface Scale {
  to(value: number): number;
  from(scaled: number): number;
  /** A change on this scale that is too small to be an incident. */
  readonly resolution: number;
}

export interface SeriesModel {
  readonly season: Season;
  readonly scale: Scale;
  readonly hasTrend: boolean;
}

export interface Fit {
  /** For each point, what the others predict for it. Undefined for the only point of its season. */
  readonly predictions: readonly (number | undefined)[];
  /** Undefined in a season that has no points. */
  predict(day: number): number | undefined;
}

/** `points` are in order of time. */
export function fitModel(points: readonly Point[], { season, scale, hasTrend }: SeriesModel): Fit {
  const scaled = splitByDay(points.map(({ day, value }) => ({ day, value: scale.to(value) })));
  const slope = hasTrend ? medianSlope(scaled.map(averageOf)) : 0;
  const origin = points[0]?.day ?? 0;
  // The trend goes on for half as long as it was seen, so that it cannot explain a long outage.
  const reach = 1.5 * ((points.at(-1)?.day ?? 0) - origin);
  const trendAt = (day: number): number => slope * Math.min(day - origin, reach);
  const days = scaled.map((same) => same.map(({ day, value }) => ({ day, value: value - trendAt(day) })));

  // An offset is measured from the week around it, so that a change of level does not distort it.
  const averages = days.map((same) => averageOf(same).value);
  const deviations = days.map((same, index) => {
    const start = Math.max(0, Math.min(index - 3, days.length - 7));
    const week = median(averages.slice(start, start + 7));
    return same.map((point) => ({ ...point, key: season(point.day), deviation: point.value - week }));
  });
  const seasons = groupBy(deviations.flat(), ({ key }) => key);
  const offsets = new Map([...seasons].map(([key, same]) => [key, offsetOf(same)] as const));

  const dayLevels = deviations.map((same) => median(same.map(({ key, value }) => value - (offsets.get(key) ?? 0))));
  const untrimmed = trackLevel(dayLevels, Number.POSITIVE_INFINITY);
  const noise = robustDeviation(dayLevels.map((level, index) => level - (untrimmed[index] ?? 0)));
  const levels = trackLevel(dayLevels, INCIDENT_DEVIATIONS * Math.max(noise, scale.resolution));

  const combine = (day: number, index: number, offset: number | undefined): number | undefined =>
    offset === undefined ? undefined : scale.from(trendAt(day) + (levels[index] ?? 0) + offset);
  return {
    predictions: deviations.flatMap((same, index) =>
      same.map((point) => {
        const peers = seasons.get(point.key) ?? [];
        const offset =
          peers.length >= LARGE_SEASON ? offsets.get(point.key) : offsetOf(peers.filter((peer) => peer !== point));
        return combine(point.day, index, offset);
      }),
    ),
    predict(day) {
      const earlierDays = days.findLastIndex(([first]) => Math.floor(first?.day ?? 0) < Math.floor(day)) + 1;
      return combine(day, earlierDays, offsets.get(season(day)));
    },
  };
}

function averageOf(points: readonly Point[]): Point {
  return { day: mean(points.map(({ day }) => day)), value: mean(points.map(({ value }) => value)) };
}

/** Of two points one may be an incident, so the one nearer to no offset decides. */
function offsetOf(points: readonly { readonly deviation: number }[]): number | undefined {
  const deviations = points.map(({ deviation }) => deviation);
  if (deviations.length === 0) return undefined;
  return median(deviations.length === 2 ? [...deviations, 0] : deviations);
}

/** The level that is expected on each day, and on the day after the last. A day off by more than `limit` is ignored. */
export function trackLevel(values: readonly number[], limit: number): number[] {
  const firstWeek = values.slice(0, LEVEL_DAYS);
  const levels = firstWeek.map((_, index) => median(firstWeek.toSpliced(index, 1)));
  let accepted = firstWeek.filter((value) => Math.abs(value - median(firstWeek)) <= limit);
  if (accepted.length === 0) accepted = [...firstWeek];
  let change: number[] = [];
  for (const value of values.slice(LEVEL_DAYS)) {
    const level = median(accepted.slice(-LEVEL_DAYS));
    levels.push(level);
    if (Math.abs(value - level) <= limit) {
      accepted.push(value);
      change = [];
    } else {
      change = [...change.filter((earlier) => earlier > level === value > level), value];
    }
    if (change.length === DAYS_TO_ACCEPT) [accepted, change] = [change, []];
  }
  return [...levels, median(accepted.slice(-LEVEL_DAYS))];
}

/** The median slope between days one or two weeks apart, or between all days if there are few such pairs. */
function medianSlope(days: readonly Point[]): number {
  const all: number[] = [];
  const weekly: number[] = [];
  for (const [index, earlier] of days.entries()) {
    for (const later of days.slice(index + 1, index + 15)) {
      const slope = (later.value - earlier.value) / (later.day - earlier.day);
      all.push(slope);
      if ((Math.floor(later.day) - Math.floor(earlier.day)) % 7 === 0) weekly.push(slope);
    }
  }
  return median(weekly.length >= 7 ? weekly : all);
}
