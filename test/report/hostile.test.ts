import { describe, expect, test } from 'vitest';
import { consoleHeader, consoleReport } from '../../src/report/formats/console.js';
import { githubAnnotations } from '../../src/report/formats/github.js';
import { htmlReport } from '../../src/report/formats/html/page.js';
import { jsonReport } from '../../src/report/formats/json.js';
import { junitReport } from '../../src/report/formats/junit.js';
import { markdownReport } from '../../src/report/formats/markdown.js';
import { metricsReport } from '../../src/report/formats/metrics.js';
import { runResultsReport } from '../../src/report/formats/run-results.js';
import { historyText } from '../../src/report/history.js';
import { HOSTILE, reportHolding } from './hostile.js';
import { junitErrors } from './junit-schema.js';

const plain = { color: false, width: 100 };
const tags = (markup) => markup.match(/<\/?[\w-]+|\s[\w-]+="|<!--/g);
const margins = (text) => text.match(/^\S+/gm);

/** By CommonMark's rules: a fence or span ends at the next run of as many backticks (or, for a fence, more). */
const outsideCode = (markdown) =>
  markdown
    .replace(/^(`{3,})text\n[\s\S]*?\n {0,3}\1`* *$/gm, 'FENCE')
    .replace(/(?<!`)(`+)(?!`).*?(?<!`)\1(?!`)/g, 'CODE');

/** `structure` is all that the format's reader would act on. It must not depend on the text. */
const FORMATS = {
  console: {
    render: (run) => `${consoleHeader({ ...run, checks: 1, warehouses: [run.project] })}\n${consoleReport(run, plain)}`,
    structure: margins,
  },
  history: { render: (run) => historyText([run], { ...plain, all: true }), structure: margins },
  json: { render: jsonReport, structure: (text) => Object.keys(JSON.parse(text)), exact: true },
  'run-results': {
    render: runResultsReport,
    structure: (text) => JSON.parse(text).results.map((result) => result.status),
    exact: true,
  },
  junit: {
    render: junitReport,
    structure: async (xml) => [
      await junitErrors(xml),
      xml.includes('[[ATTACHMENT|'),
      tags(xml.replace(/(<!\[CDATA\[[\s\S]*?\]\]>)+/g, '').replace(/="[^"]*"/g, '=""')),
    ],
  },
  markdown: { render: (run) => markdownReport(run, 1_000_000), structure: outsideCode },
  html: {
    render: (run) => htmlReport(run, [{ ...run, started_at: '2025-01-01T00:00:00Z' }]),
    structure: (page) => tags(page.replace(/="[^"]*"/g, '=""')),
  },
  annotations: {
    render: (run) => githubAnnotations(run, process.cwd()),
    structure: (text) => text.split('\n').map((line) => line.replace(/=[^,:]*/g, '=').replace(/(?<=.::).*/, '')),
    commands: true,
  },
  metrics: {
    render: metricsReport,
    structure: (text) => text.replace(/"(?:[^"\\\n]|\\["\\n])*"/g, '""'),
    exact: true,
  },
};

describe.each(Object.entries(FORMATS))('%s', (_, { render, structure, exact, commands }) => {
  test.each(Object.entries(HOSTILE))('keeps %s text as text', async (_, text) => {
    const output = render(reportHolding(text));
    expect(await structure(output)).toEqual(await structure(render(reportHolding('harmless'))));
    expect(output.replace(/[\n\t]/g, '').match(/[\p{Cc}\p{Cs}\p{Zl}\p{Bidi_Control}]/u)?.[0]).toBeUndefined();
    expect(output.match(/##\w*\[/)?.[0]).toBeUndefined();
    if (!commands) expect(output.match(/^\s*::/m)?.[0]).toBeUndefined();
    if (!exact) expect(output.length).toBeLessThan(200_000);
  });
});

test.each(Object.entries(HOSTILE))('JSON gives %s text back exactly', (_, text) => {
  const run = reportHolding(text);
  expect(JSON.stringify(JSON.parse(jsonReport(run))) === JSON.stringify(run)).toBe(true);
});
