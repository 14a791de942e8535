/** The options of dbt's command line, as flags of the commands that stand in for dbt's. */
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
  return withHiddenFlags({ ...own, ...outputFlags }, /^output/);
}

/** A command's own flags, with the options that every dbt command takes as hidden flags. */
export function withGlobalDbtFlags<Flags extends Record<string, Options>>(own: Flags): Flags {
  return withHiddenFlags(own, /^(output|select|exclude|resource_types|store_failures)/);
}

function withHiddenFlags<Flags extends Record<string, Options>>(shown: Flags, omitted: RegExp): Flags {
  const taken = Object.entries<Options>(shown).flatMap(([name, { alias = [] }]) => [name, alias].flat());
  const hidden = DBT_FLAG_TABLE.filter(({ name, places }) => places.includes('option') && !omitted.test(name))
    .map((flag) => [flag.name.replaceAll('_', '-'), hiddenFlagOf(flag)] as const)
    .filter(([name]) => !taken.includes(name));
  return { ...Object.fromEntries(hidden), ...shown };
}

const SHORT_OPTIONS: Readonly<Record<string, string>> = { quiet: 'q', fail_fast: 'x', target: 't' };

function hiddenFlagOf({ name, type, aliases = [] }: DbtFlag): Options {
  // Every dq command offers --debug in its help. Here it only gains dbt's short form.
  const hidden = name !== 'debug';
  return { ...(type === 'boolean' ? { type } : textFlag), alias: SHORT_OPTIONS[name] ?? aliases, hidden };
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
