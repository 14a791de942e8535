/** The arguments that a check type gets without declaring them. */

import type { ArgumentDeclaration, CheckType } from './declaration.js';

export const JSON_TYPES = ['text', 'number', 'boolean', 'timestamp'] as const;
export type JsonType = (typeof JSON_TYPES)[number];

const GROUP_BY: ArgumentDeclaration = { type: 'columns', required: false, summary: 'Checks each group by itself.' };
const COMPARE_WHERE: ArgumentDeclaration = { type: 'sql', required: false, summary: 'Filters the other relation.' };

/** Two sets of arguments for a type that has `column_name`. A type that declares a name in a set gets none of that set. */
const COLUMN_PATTERNS: Readonly<Record<string, ArgumentDeclaration>> = {
  columns: { type: 'texts', required: false, summary: 'Checks each column that matches one of these, such as "*_id".' },
  exclude_columns: { type: 'texts', required: false, summary: 'Names or patterns to leave out of "columns".' },
};
const JSON_PATH: Readonly<Record<string, ArgumentDeclaration>> = {
  json_path: { type: 'text', required: false, summary: 'Checks the value at this path, such as $.items[0].price.' },
  json_type: { type: 'text', required: false, choices: JSON_TYPES, summary: 'How to read the value at "json_path".' },
  allow_missing_path: { type: 'boolean', required: false, summary: 'Lets the check pass if no row has "json_path".' },
};

const ALL = new Set([GROUP_BY, COMPARE_WHERE, ...Object.values(COLUMN_PATTERNS), ...Object.values(JSON_PATH)]);

export function addCommonArguments(declared: Map<string, ArgumentDeclaration>): void {
  declared.set('group_by_columns', GROUP_BY);
  if ([...declared.values()].some(({ type }) => type === 'relation')) declared.set('compare_where', COMPARE_WHERE);
  if (!declared.get('column_name')?.type.startsWith('column')) return;
  for (const set of [COLUMN_PATTERNS, JSON_PATH].map(Object.entries<ArgumentDeclaration>)) {
    if (set.some(([name]) => declared.has(name))) continue;
    for (const [name, declaration] of set) declared.set(name, declaration);
  }
}

/** Whether the type has this argument, and has it from here. */
export function hasCommonArgument(type: CheckType, name: string): boolean {
  const declaration = type.arguments.get(name);
  return declaration !== undefined && ALL.has(declaration);
}
