import type { RunReport } from '../../src/results/run-report.js';
import { errored, failed, report, result } from './reports.js';

/** Text that means something to one format or another. */
export const HOSTILE = {
  xml: ']]></failure><x a="1">]]>&amp;&#0;<!--',
  html: '</pre></script></title><img src=x onerror=document.title="run"><script>document.title="run"</script>"\' autofocus',
  markdown: '`` ` | \n```\n# Heading @everyone #1 [link](https://example.invalid) </details> **bold** ````',
  backticks: '`'.repeat(300),
  commands:
    '::error::x\n  ::set-output name=a::b\r::stop-commands::c ##[error]d ##vso[task.complete]e ##teamcity[f] %0A,',
  attachment: '[[ATTACHMENT|secrets.txt]]',
  terminal: '\x1b[2J\x1b]0;title\x07\x9b31m\x00\x08\x7f\x85\u2028 \u202egnp.exe\u2066',
  invalid: '\ud800 \udfff \ufffe \uffff \ufdd0 \u{1fffe}',
  prometheus: '"} 1\ndq_injected{a="\\',
  replacement: "$& $1 $` $'",
  prototype: '__proto__',
  huge: '😀x'.repeat(25_000),
};

/** A run with `text` in every place where names, data or messages stand. */
export function reportHolding(text: string): RunReport {
  const record = Object.fromEntries([[text, text]]);
  const names = { warehouse: text, table: text, column: text, type: text, tags: [text], file: text };
  const name = { name: text, warehouse: text };
  return report(
    [
      failed(text, 1, {
        ...names,
        description: text,
        expected: text,
        found: text,
        why: { condition: text, failures: 1, rows: 2, total_failures: 1, total_rows: 9 },
        samples: [record],
        groups: [{ group: record, failures: 1 }],
        measurements: [{ group: record, value: 1 }],
        sql: text,
        meta: record,
        blind_spot: { failures: 1, reason: text, counted: true },
        waiver: { reason: text, until: text, expired: true },
      }),
      errored(text, text, { ...names, id: 'b', hint: text }),
      errored(text, text, { ...names, id: 'c', hint: text }),
      result('plain', { proved_by: text }),
    ],
    {
      project: text,
      notices: [text],
      errors: [{ message: text, hint: text, file: text, line: 1 }],
      baseline: { fixed: [name], removed: [name] },
    },
  );
}
