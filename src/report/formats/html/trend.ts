/** The trend charts of the HTML report: inline SVG plots of a check's failures, age or measurements over past runs. */

import type { TimelineEntry } from '../../../monitor/index.js';
import type { MeasuredSeries, Status } from '../../../results/index.js';
import { formatCount, groupBy, plural } from '../../../support/index.js';
import { formatDuration, formatGroup, formatTime } from '../../text.js';
import { html, type Markup } from './markup.js';

interface Point {
  readonly time: string;
  readonly status: Status;
  /** Null where the check was not judged. */
  readonly value: number | null;
  readonly low?: number;
  readonly high?: number;
}

interface Series {
  readonly title: string;
  readonly points: readonly Point[];
  readonly format: (value: number) => string;
  /** Whether the y axis starts at zero. It does for counts and ages, but not for measurements. */
  readonly fromZero: boolean;
  /** What one point stands for, and how its time is written. By default, a run. */
  readonly step?: string;
  readonly timeText?: (time: string) => string;
}

const MAX_RUNS = 90;
const MAX_PLOTS = 6;

// The size of a chart, and the edges of its plotting area, in SVG units.
const WIDTH = 480;
const HEIGHT = 130;
const LEFT = 72;
const RIGHT = 472;
const TOP = 10;
const BOTTOM = 106;

/** The charts for a check's runs, the current one last. A check that never had a failure gets a sentence instead. */
export function renderTrend(timeline: readonly TimelineEntry[]): Markup | undefined {
  const runs = timeline.slice(-MAX_RUNS);
  const { series = [] } = runs.at(-1)?.result ?? {};
  if (series.length > 0) {
    return html`<section><h3>By ${series[0]?.bucket}</h3><div class="plots">${series.map(fromBuckets).map(plot)}</div></section>`;
  }
  if (runs.length < 2 || runs.at(-1)?.result.type === 'schema_changes') return undefined;
  const all = buildSeries(runs);
  if (all.length === 0) {
    const passed = runs.filter(({ result }) => result.status === 'pass').length;
    return html`<p class="soft">Passed in ${passed} of the last ${runs.length} runs.</p>`;
  }
  const others = all.length - MAX_PLOTS;
  return html`<section><h3>Last ${runs.length} runs</h3><div class="plots">${all.slice(0, MAX_PLOTS).map(plot)}</div>
${others > 0 && html`<p class="soft">and ${plural(others, 'more group')}</p>`}</section>`;
}

/** The chart of a series that one run measured by period (`bucket`), such as a value for each day. */
function fromBuckets({ group, bucket, points }: MeasuredSeries): Series {
  return {
    title: group ? formatGroup(group) : 'Measured value',
    // The times are the warehouse's wall clock. As UTC they are evenly spaced, in any zone of this machine.
    points: points.map((point): Point => {
      const status = point.value === null ? 'skipped' : isOutside(point) ? 'fail' : 'pass';
      return { ...point, time: `${point.time}Z`, status };
    }),
    format: formatNumber,
    fromZero: false,
    step: bucket,
    timeText: (time) => time.slice(0, bucket === 'hour' ? 16 : 10).replace('T', ' '),
  };
}

/** The charts across runs: the age of the newest row and any measurements, or else the number of failures. */
function buildSeries(runs: readonly TimelineEntry[]): Series[] {
  const pointsOf = (field: 'failures' | 'age_seconds'): Point[] =>
    runs.map(({ time, result }) => ({ time, status: result.status, value: result[field] ?? null }));
  const measured = runs.flatMap(({ time, result }) =>
    (result.measurements ?? []).map(({ group, ...measurement }) => {
      const point = { time, status: result.status, ...measurement };
      // One group out of range fails the check, but the other groups are drawn as passing.
      const status = group && result.status !== 'skipped' && !isOutside(point) ? 'pass' : point.status;
      return { ...point, status, title: group ? formatGroup(group) : 'Measured value' };
    }),
  );
  const endsOutside = ({ points }: Series): number => Number(points.slice(-1).some(isOutside));
  const measures = [...groupBy(measured, (point) => point.title)]
    .map(([title, points]): Series => ({ title, points, format: formatNumber, fromZero: false }))
    .sort((a, b) => endsOutside(b) - endsOutside(a));

  const ages = pointsOf('age_seconds');
  if (ages.some(({ value }) => value !== null)) {
    return [{ title: 'Age of the newest row', points: ages, format: formatDuration, fromZero: true }, ...measures];
  }
  if (measures.length > 0) return measures;
  const points = pointsOf('failures');
  return points.some(({ value }) => value) ? [{ title: 'Failures', points, format: formatNumber, fromZero: true }] : [];
}

function plot({ title, points, format, fromZero, step = 'run', timeText = formatTime }: Series): Markup {
  const numbers = points.flatMap(({ value, low, high }) => [value, low, high]).filter(isNumber);
  if (fromZero) numbers.push(0);
  const min = Math.min(...numbers);
  const max = Math.max(...numbers);
  const first = points[0]?.time ?? '';
  const last = points.at(-1)?.time ?? '';
  const x = (time: string): number => scale(Date.parse(time), Date.parse(first), Date.parse(last), LEFT, RIGHT);
  const y = (value: number): number => scale(value, min, max, BOTTOM, TOP);

  const line = points.flatMap(({ time, value }) => (value === null ? [] : [`${x(time)},${y(value)}`]));
  const ranged = points.filter(({ low, high }) => isNumber(low) || isNumber(high));
  // The outline of the expected range: along its top from left to right, then back along its bottom.
  const band = [
    ...ranged.map(({ time, high }) => `${x(time)},${y(high ?? max)}`),
    ...ranged.map(({ time, low }) => `${x(time)},${y(low ?? min)}`).reverse(),
  ];
  const gridLines = [...new Set([min, max])].map(
    (value) => html`<path class="rule" d="M${LEFT} ${y(value)}H${RIGHT}"/>
<text x="${LEFT - 8}" y="${y(value) + 4}" text-anchor="end">${value && format(value)}</text>`,
  );
  const dots = points.map(({ time, status, value }) => {
    const label = `${timeText(time)}: ${value === null ? status : `${format(value)}, ${status}`}`;
    return html`<circle class="${status}" cx="${x(time)}" cy="${y(value ?? min)}" r="${status === 'pass' ? 2 : 3.5}"><title>${label}</title></circle>`;
  });
  return html`<figure><figcaption>${title}${band.length > 0 && ', with the expected range'}</figcaption>
<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${title}, by ${step}">${gridLines}
<polygon class="range" points="${band.join(' ')}"/><polyline class="series" points="${line.join(' ')}"/>${dots}
<text x="${LEFT}" y="${HEIGHT - 5}">${timeText(first)}</text>
<text x="${RIGHT}" y="${HEIGHT - 5}" text-anchor="end">${timeText(last)}</text></svg></figure>`;
}

/** Maps `value` from the range `from`…`to` onto `start`…`end`, to one decimal place. */
function scale(value: number, from: number, to: number, start: number, end: number): number {
  const share = from === to ? 0.5 : (value - from) / (to - from);
  return Math.round((start + share * (end - start)) * 10) / 10;
}

function isOutside({ value, low, high }: Pick<Point, 'value' | 'low' | 'high'>): boolean {
  return value !== null && (value < (low ?? value) || value > (high ?? value));
}

function isNumber(value: number | null | undefined): value is number {
  return Number.isFinite(value);
}

function formatNumber(value: number): string {
  if (Math.abs(value) >= 1e8) return value.toExponential(2);
  return formatCount(Math.abs(value) >= 1000 ? Math.round(value) : Number(value.toPrecision(4)));
}
