/** The `--html` report: one self-contained page with a summary, filters, and a collapsible section for each check. */

import { createHash } from 'node:crypto';
import { buildTimelines } from '../../../monitor/index.js';
import type { CheckResult, RunReport, Status } from '../../../results/index.js';
import { checkKey } from '../../../results/index.js';
import { formatCount, groupBy, unique } from '../../../support/index.js';
import {
  buildDetailTables,
  type DetailTable,
  describeResult,
  formatLocationIn,
  formatSubject,
  printableMessage,
  printableSql,
  statusLabel,
} from '../../details.js';
import { baselineChanges } from '../../entries.js';
import {
  BY_URGENCY,
  formatRunSize,
  formatStatusCounts,
  hasSeveralWarehouses,
  isNoteworthy,
  modeName,
  runOutcomeOf,
} from '../../overview.js';
import { formatDuration, formatTime, oneLine } from '../../text.js';
import { SCRIPT, STYLE } from './assets.js';
import { html, Markup } from './markup.js';
import { renderTrend } from './trend.js';

const MAX_ROWS = 100;
const MAX_EXPANDED_CHECKS = 20;

const STATUS_NAMES: Readonly<Record<Status, string>> = {
  fail: 'Failed',
  error: 'Not judged',
  warn: 'Warned',
  skipped: 'Skipped',
  pass: 'Passed',
};

const FACETS: Readonly<Record<string, (result: CheckResult) => readonly string[]>> = {
  warehouses: (result) => [result.warehouse],
  tables: (result) => (result.table ? [result.table] : []),
  types: (result) => [result.type],
  tags: (result) => result.tags,
};

/** The Content Security Policy: nothing is fetched, and only the page's own script runs. */
const POLICY = `default-src 'none'; base-uri 'none'; style-src ${cspHash(STYLE)}; script-src ${cspHash(SCRIPT)}`;

/** `history` holds earlier runs, oldest first, for the trend charts. */
export function htmlReport(report: RunReport, history: readonly RunReport[] = []): string {
  const verdict = runOutcomeOf(report);
  const timelines = buildTimelines([...history.filter((run) => run.started_at !== report.started_at), report]);
  const namesWarehouse = hasSeveralWarehouses(report);
  const byStatus = groupBy(report.results, (result) => result.status);
  const sorted = BY_URGENCY.flatMap((status) =>
    (byStatus.get(status) ?? []).toSorted((a, b) => Number(isNoteworthy(b)) - Number(isNoteworthy(a))),
  );
  const counts = BY_URGENCY.map((status) => ({ status, count: byStatus.get(status)?.length ?? 0 })).filter(
    ({ count }) => count > 0,
  );
  const facets = buildFacets(report.results);
  const checks = sorted.map((result, index) => {
    const where = [formatSubject(result), namesWarehouse && oneLine(result.warehouse)].filter(Boolean).join(' · ');
    const repeatsError = result.status === 'error' && sorted[index - 1]?.message === result.message;
    const open = index < MAX_EXPANDED_CHECKS && ['fail', 'error', 'warn'].includes(result.status) && !repeatsError;
    return html`<details class="check ${result.status}" data-facets="${facets.keysOf(result)}"${open && html` open`}>
<summary><span class="badge">${statusLabel(result)}</span><span class="name">${oneLine(result.name)}</span>
${isNoteworthy(result) && html`<span class="soft">${result.blind_spot ? 'blind spot' : 'under its threshold'}</span>`}
<span class="where">${where}</span></summary>
<div class="body">${checkDetails(result, report, renderTrend(timelines.get(checkKey(result)) ?? []))}</div></details>\n`;
  });
  const errors = report.errors.map((error) =>
    card('error', formatLocationIn(report, error) || 'Error', [error.message, error.hint ?? '']),
  );
  const clock = report.as_of && `as of ${formatTime(report.as_of)}`;
  const about = [formatTime(report.started_at), clock, modeName(report.mode), formatRunSize(report)].filter(Boolean);

  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${new Markup(POLICY)}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${verdict.text} · dq ${oneLine(report.project)}</title>
<style>${new Markup(STYLE)}</style></head>
<body><header class="${verdict.status}"><p class="soft">dq · ${oneLine(report.project)}</p><h1>${verdict.text}</h1>
<p>${formatStatusCounts(report.results)}</p><p class="soft">${about.join(' · ')}</p>${statusBar(counts, sorted.length)}</header>
<main>${errors}
<form hidden role="search"><input type="search" name="search" placeholder="Search names, values and SQL" aria-label="Search">
${facets.selects}<div class="statuses">${counts.map(statusButton)}<output name="shown"></output></div></form>
${checks}</main><footer>${footnotes(report)}</footer>
<script>${new Markup(SCRIPT)}</script></body></html>
`.source;
}

function statusButton({ status, count }: { status: Status; count: number }): Markup {
  const label = html`<b>${formatCount(count)}</b> ${STATUS_NAMES[status]}`;
  return html`<button type="button" class="${status}" value="${status}" aria-pressed="false">${label}</button>`;
}

/** The stacked bar of statuses. Each segment has a minimum width, so that one failure among thousands is visible. */
function statusBar(counts: readonly { status: Status; count: number }[], total: number): Markup {
  let end = 0;
  const parts = counts.map(({ status, count }) => {
    end += Math.max(0.6, (100 * count) / total);
    return html`<rect class="${status}" width="${end.toFixed(2)}%" height="100%"/>`;
  });
  return html`<div class="bar"><svg aria-hidden="true">${parts.reverse()}</svg></div>`;
}

function card(kind: string, title: string, lines: readonly string[]): Markup {
  const paragraphs = lines.map((line) => line && html`<p>${printableMessage(line)}</p>`);
  return html`<section class="card ${kind}"><h2>${title}</h2>${paragraphs}</section>`;
}

function footnotes(report: RunReport): Markup[] {
  return [
    ...baselineChanges(report).map(({ label, since, names }) =>
      card('', `${label.charAt(0).toUpperCase()}${label.slice(1)} since ${since}`, names),
    ),
    ...(report.notices.length > 0 ? [card('', 'Notices', report.notices)] : []),
  ];
}

/**
 * A drop-down filter for each facet in which checks differ. Options have numbered keys, since a name may hold any text.
 */
function buildFacets(results: readonly CheckResult[]): { selects: Markup[]; keysOf: (result: CheckResult) => string } {
  const facets = Object.entries(FACETS)
    .map(([name, valuesOf]) => {
      const values = unique(results.flatMap(valuesOf)).sort();
      return { name, valuesOf, keys: new Map(values.map((value, index) => [value, `${name}${index}`])) };
    })
    .filter(({ keys, valuesOf }) => keys.size > 0 && results.some((result) => valuesOf(result).length < keys.size));
  return {
    selects: facets.map(({ name, keys }) => {
      const options = [...keys].map(([value, key]) => html`<option value="${key}">${oneLine(value, 80)}</option>`);
      return html`<select aria-label="${name}"><option value="">All ${name}</option>${options}</select>`;
    }),
    keysOf: (result) =>
      facets.flatMap(({ valuesOf, keys }) => valuesOf(result).map((value) => keys.get(value))).join(' '),
  };
}

function checkDetails(result: CheckResult, report: RunReport, trend: Markup | undefined): Markup {
  const sql = printableSql(result);
  const facts = [
    ...describeResult(result),
    { label: 'tags', text: oneLine(result.tags.join(', ')) },
    {
      label: 'spec',
      text: [formatLocationIn(report, result), oneLine(result.type), formatDuration(result.seconds)].join(' · '),
    },
  ];
  return html`<dl>${facts.map(({ label, text }) => text && html`<dt>${label}</dt><dd>${text}</dd>`)}</dl>
${buildDetailTables(result, MAX_ROWS).map(table)}${trend}
${sql && html`<details class="sql"><summary>SQL for the failing rows</summary><pre>${sql}</pre></details>`}`;
}

function table({ title, columns, rows, more }: DetailTable): Markup {
  const align = (index: number): Markup | undefined => (columns[index]?.numeric ? html` class="number"` : undefined);
  return html`<section><h3>${title}</h3><div class="scroll"><table>
<thead><tr>${columns.map(({ name }, index) => html`<th${align(index)}>${name}</th>`)}</tr></thead>
<tbody>${rows.map((row) => html`<tr>${row.map((cell, index) => html`<td${align(index)}>${cell}</td>`)}</tr>`)}</tbody>
</table></div>${more && html`<p class="soft">${more}</p>`}</section>`;
}

function cspHash(source: string): string {
  return `'sha256-${createHash('sha256').update(source).digest('base64')}'`;
}
