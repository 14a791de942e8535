import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { builtinCheckTypes, ELEMENTARY, EXPECTATIONS } from '../src/check-types/builtin.js';
import { hasCommonArgument } from '../src/check-types/common-arguments.js';
import type { ArgumentDeclaration, CheckType } from '../src/check-types/declaration.js';
import { ERROR_CODES } from '../src/support/error-codes.js';
import { toJson } from '../src/yaml/nodes.js';

/** The pages that `npm run docs` writes from the source: each one's path, and a function that gives its text. */
export const GENERATED_PAGES = [
  { file: fileURLToPath(new URL('checks.md', import.meta.url)), render: checkReference },
  { file: fileURLToPath(new URL('errors.md', import.meta.url)), render: errorReference },
] as const;

const CHECKS_INTRODUCTION = `# Check reference

Every check also takes \`where\`, \`group_by_columns\` and the other [settings](verdicts.md#settings). Checks that compare two
tables take \`compare_where\` too. A check that is listed under a column gets that column as \`column_name\`. The
[argument types](custom-checks.md#arguments) say which arguments are SQL and which are plain text. A check of a column
can also cover [many columns](more-checks.md#many-columns-at-once), or a [value in JSON](more-checks.md#values-in-json).

\`npm run docs\` generates this page from \`checks/\`.`;

const ERRORS_INTRODUCTION = `# Error codes

In the [JSON report](reports.md#json), each item of \`errors\` and each result with the status \`error\` has a \`code\`. In
scripts, match on the code: messages can change, but a released code is never renamed or removed. Reports from release
0.1.0 have no codes.

\`npm run docs\` generates this page from \`src/support/error-codes.ts\`.`;

function errorReference(): string {
  const rows = Object.entries(ERROR_CODES).map(([code, meaning]) => `| \`${code}\` | ${meaning} |`);
  return [ERRORS_INTRODUCTION, '', '| Code | Meaning |', '|---|---|', ...rows, ''].join('\n');
}

function checkReference(): string {
  // The tests of Elementary and dbt-expectations have pages of their own.
  const types = [...builtinCheckTypes().values()].filter(
    (type) => type.package !== ELEMENTARY && type.package !== EXPECTATIONS,
  );
  const index = types.map(({ name, summary }) => `| [\`${name}\`](#${name}) | ${summary.split(/(?<=\.) /)[0]} |`);
  return `${[CHECKS_INTRODUCTION, ['| Check | Passes when |', '|---|---|', ...index].join('\n'), ...types.map(section)].join('\n\n')}\n`;
}

function section(type: CheckType): string {
  const { name, summary, shape, needsOneOf, exclusive } = type;
  const names = (list: readonly string[]): string => list.map((each) => `\`${each}\``).join(', ');
  const rows = [...type.arguments].filter(([argument]) => !hasCommonArgument(type, argument)).map(argumentRow);
  const notes = [
    type.package === 'dbt_utils' && `Also \`dbt_utils.${name}\`.`,
    needsOneOf.length > 0 && `Needs at least one of ${names(needsOneOf)}.`,
    exclusive.length > 0 && `Takes only one of ${names(exclusive)}.`,
    'blindSpot' in shape &&
      shape.blindSpot &&
      `[Blind spot](verdicts.md#blind-spots): ${[shape.blindSpot, ...(shape.otherBlindSpots ?? [])].map(({ reason }) => reason).join('; ')}.`,
  ];
  const table = ['| Argument | Type | Default | Meaning |', '|---|---|---|---|', ...rows].join('\n');
  return [`## ${name}`, [summary, ...notes.filter(Boolean)].join('\n'), table].join('\n\n');
}

function argumentRow([name, { type, choices, required, default: fallback, summary = '' }]: [
  string,
  ArgumentDeclaration,
]): string {
  const unset = required ? 'required' : '';
  return `| \`${name}\` | ${choices?.join(', ') ?? type} | ${fallback ? `\`${toJson(fallback)}\`` : unset} | ${summary} |`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const { file, render } of GENERATED_PAGES) writeFileSync(file, render());
}
