/** The options of dbt's command line, as flags of `dq test`, `dq ls`, `dq source freshness` and `dq retry`. */
import type { Options } from 'yargs';
import { DBT_FLAG_TABLE, type DbtFlag } from '../../project/index.js';
import { choiceFlag, grouped, textFlag } from '../flag-types.js';

const outputFlags = grouped('Output:', {
  'target-path': { ...textFlag, describe: "The folder for dbt's artifacts, relative to the project (default: target)" },
  'write-json': { type: 'boolean', describe: 'Write the artifact (the default); --no-write-json writes none' },
  quiet: { type: 'boolean', alias: 'q', describe: 'Print only failures, errors and notices' },
  'use-colors': { type: 'boolean', describe: 'Force colours on; --no-use-colors switches them off' },
  'log-format': {
    ...choiceFlag('log-format', ['text', 'debug', 'json', 'default']),
    describe: 'text (the default), or json for one event per line',
  },
} as const);

/** A command's own flags and the output flags, with the rest of dbt's options as hidden flags. */
export function withDbtFlags<Flags extends Record<string, Options>>(own: Flags): Flags & typeof outputFlags {
  const shown = { ...own, ...outputFlags };
  const taken = Object.entries<Options>(shown).flatMap(([name, { alias = [] }]) => [name, alias].flat());
  const hidden = DBT_FLAG_TABLE.filter(({ name, places }) => places.includes('option') && !name.startsWith('output'))
    .map((flag) => [flag.name.replaceAll('_', '-'), hiddenFlagOf(flag)] as const)
    .filter(([name]) => !taken.includes(name));
  return { ...Object.fromEntries(hidden), ...shown };
}

function hiddenFlagOf({ type, aliases = [] }: DbtFlag): Options {
  return { ...(type === 'boolean' ? { type } : textFlag), alias: aliases, hidden: true };
}

/** dbt takes its global options before the command too. This moves the command, if it is one of dbt's, to the front. */
export function moveCommandToFront(args: readonly string[], commands: readonly string[]): readonly string[] {
  const takingValue = DBT_FLAG_TABLE.filter(({ type }) => type !== 'boolean')
    .flatMap(({ name, aliases = [] }) => [`--${name.replaceAll('_', '-')}`, ...aliases.map((alias) => `-${alias}`)])
    .concat('-t');
  let at = 0;
  while (args[at]?.startsWith('-')) at += takingValue.includes(args[at] ?? '') ? 2 : 1;
  const command = args[at];
  if (command === undefined || !commands.includes(command)) return args;
  return [command, ...args.slice(0, at), ...args.slice(at + 1)];
}
