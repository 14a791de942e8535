/** Chooses the season, the trend and the scale that predict a series best. A simpler model wins a near tie. */
import type { Season } from './calendar.js';
import { type Fit, fitModel, type Scale, type SeriesModel } from './fit.js';
import { mean, type Point, robustDeviation } from './series.js';

/** The share by which a model must lower the loss to replace a simpler one. */
const MIN_GAIN = 0.1;

/** `scales` and `seasons` are in order of preference. `errorOf` compares a value with its prediction. */
export function chooseFit(
  points: readonly Point[],
  seasons: readonly Season[],
  scales: readonly [Scale, ...Scale[]],
  errorOf: (value: number, expected: number) => number,
): Fit {
  const tryModel = (model: SeriesModel): { model: SeriesModel; fit: Fit; errors: (number | undefined)[] } => {
    const fit = fitModel(points, model);
    const errors = points.map(({ value }, index) => {
      const expected = fit.predictions[index];
      return expected === undefined ? undefined : errorOf(value, expected);
    });
    return { model, fit, errors };
  };
  let best = tryModel({ season: seasons[0] ?? (() => 0), scale: scales[0], hasTrend: false });
  const consider = (change: Partial<SeriesModel>): void => {
    const other = tryModel({ ...best.model, ...change });
    if (isBetter(other.errors, best.errors)) best = other;
  };
  for (const season of seasons.slice(1)) consider({ season });
  for (const scale of scales) consider({ scale, hasTrend: true });
  return best.fit;
}

/** Compares the points that both predict, which must be most. The loss grows slowly, so no incident decides it. */
function isBetter(errors: readonly (number | undefined)[], others: readonly (number | undefined)[]): boolean {
  const isShared = (_: unknown, index: number): boolean => errors[index] !== undefined && others[index] !== undefined;
  const own = errors.filter(isShared).map(Number);
  const other = others.filter(isShared).map(Number);
  if (own.length < 0.75 * errors.length) return false;
  const unit = 2 * Math.max(Math.min(robustDeviation(own), robustDeviation(other)), 1e-3);
  const lossOf = (list: readonly number[]): number => mean(list.map((error) => Math.log1p((error / unit) ** 2)));
  return lossOf(own) < (1 - MIN_GAIN) * lossOf(other);
}
