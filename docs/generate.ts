import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { builtinCheckTypes } from '../src/check-types/builtin.js';
import type { ArgumentDeclaration, CheckType } from '../src/check-types/declaration.js';
import { toJson } from '../src/yaml/nodes.js';

export const REFERENCE_FILE = fileURLToPath(new URL('checks.md', import.meta.url));

const ON_EVERY_CHECK = ['group_by_columns', 'compare_where'];

const INTRODUCTION = `# Check reference

Generated from \`checks/\` by \`npm run docs\`. Every check also takes \`where\`, \`group_by_columns\` and the
[settings of a check](verdicts.md); those of two relations take \`compare_where\`. A check under a column gets it as
\`column_name\`. The [argument types](custom-checks.md#arguments) say which are SQL and which are text.`;

export function checkReference(): string {
  const types = [...builtinCheckTypes().values()];
  const index = types.map(({ name, summary }) => `| [\`${name}\`](#${name}) | ${summary.split(/(?<=\.) /)[0]} |`);
  return `${[INTRODUCTION, ['| Check | Holds when |', '|---|---|', ...index].join('\n'), ...types.map(section)].join('\n\n')}\n`;
}

function section(type: CheckType): string {
  const { name, summary, shape, needsOneOf, exclusive } = type;
  const names = (list: readonly string[]): string => list.map((each) => `\`${each}\``).join(', ');
  const rows = [...type.arguments].filter(([argument]) => !ON_EVERY_CHECK.includes(argument)).map(argumentRow);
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

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(REFERENCE_FILE, checkReference());
