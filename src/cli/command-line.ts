/** Parses the command line with yargs, loads the command that it names from `commands/`, and runs it. */
import yargs from 'yargs';
import { EXIT } from '../results/index.js';
import { DqError, didYouMean, dqVersion, registerEnvironmentSecrets } from '../support/index.js';
import type { Command } from './command.js';
import { COMMAND_LOADERS } from './command-list.js';
import { printError } from './output.js';

/** The commands that take dbt's command lines. */
const DBT_COMMANDS = ['test', 'ls', 'source', 'retry', 'deps', 'compile', 'run-operation', 'debug'];
const LIST_HINT = ' For `dbt list`, use `dq ls`.';
const MAX_HELP_WIDTH = 80;
const EPILOGUE = [
  'Exit codes:',
  '  0  every check passed or warned',
  '  1  a check failed',
  '  2  an error: dq could not judge something',
  '  129, 130, 143  interrupted by a signal',
].join('\n');

/** Runs the command that `args` name, and returns the exit code. */
export async function runCommandLine(typed: readonly string[]): Promise<number> {
  const args = typed[0]?.startsWith('-')
    ? (await import('./dbt/dbt-flags.js')).moveCommandToFront(typed, DBT_COMMANDS)
    : typed;
  registerEnvironmentSecrets(process.env);
  const isDebugging = args.includes('--debug');
  const crash = (error: unknown): never => {
    printError(error, isDebugging);
    // Node's own exit code for this is 1, which would read as "a check failed".
    process.exit(EXIT.notJudged);
  };
  process.on('uncaughtException', crash);

  const names = Object.keys(COMMAND_LOADERS);
  const [first = ''] = args;
  const isKnownCommand = names.includes(first);
  const script = isKnownCommand ? `dq ${first}` : 'dq';
  const flags: Command['flags'] = {};
  let exitCode: number = EXIT.passed;
  const cli = yargs(args.slice(isKnownCommand ? 1 : 0))
    .scriptName(script)
    .locale('en')
    .option('debug', { type: 'boolean', describe: 'Show each SQL statement, and stack traces' })
    .parserConfiguration({ 'dot-notation': false, 'parse-numbers': false, 'parse-positional-numbers': false })
    .version(dqVersion())
    .alias('help', 'h')
    .strict()
    .epilogue(EPILOGUE)
    .wrap(Math.min(process.stdout.columns || MAX_HELP_WIDTH, MAX_HELP_WIDTH))
    .exitProcess(false)
    .fail((message, error) => {
      if (error && error.name !== 'YError') throw error;
      const suggestion = isKnownCommand ? suggestFlag(message, Object.keys(flags)) : suggestCommand(first, names);
      throw new DqError(message ?? error.message, {
        code: 'invalid_option',
        hint: (suggestion ?? `\`${script} --help\` shows what it takes.`) + (first === 'list' ? LIST_HINT : ''),
      });
    });
  if (!isKnownCommand) {
    cli
      .usage('dq <command>\n\nData-quality checks for warehouses and data files.')
      .completion('completion', 'Print a shell completion script, for ~/.bashrc')
      .demandCommand(1, 'Name a command, such as `dq check`.');
  }
  for (const [name, load] of Object.entries(COMMAND_LOADERS)) {
    if (isKnownCommand && name !== first) continue;
    const command = await load();
    Object.assign(flags, command.flags);
    command.register(cli, isKnownCommand, (code) => {
      exitCode = code;
    });
  }
  try {
    rejectMisparsedArguments(args, flags, isKnownCommand);
    await (isKnownCommand ? cli.parseAsync(splitShortOptions(args.slice(1), flags)) : cli.parseAsync());
    return exitCode;
  } catch (error) {
    printError(error, isDebugging);
    return EXIT.notJudged;
  }
}

/** Parts a short option from a value that is joined to it, as in `-tprod`, which yargs would read as five options. */
function splitShortOptions(args: readonly string[], flags: Command['flags']): string[] {
  const takingValue = Object.values(flags).flatMap(({ type, alias = [] }) => (type === 'boolean' ? [] : alias));
  return args.flatMap((arg) => {
    const letters = [...(/^-([a-z]+)/i.exec(arg)?.[1] ?? '')];
    const at = letters.findIndex((letter) => takingValue.includes(letter));
    const value = arg.slice(at + 2);
    return at < 0 || value === '' || value.startsWith('=') ? arg : [arg.slice(0, at + 2), value];
  });
}

function suggestCommand(given: string, names: readonly string[]): string | undefined {
  if (['build', 'run', 'seed', 'snapshot'].includes(given))
    return 'dq builds no tables. Build with dbt, then run `dq test`.';
  return given === 'parse' ? 'Did you mean "validate"?' : didYouMean(given, names);
}

function suggestFlag(message: string | null, flags: readonly string[]): string | undefined {
  const unknown = /^Unknown arguments?: ([^,]+)/.exec(message ?? '')?.[1];
  if (!unknown) return undefined;
  const known = flags.map((flag) => `--${flag}`);
  return didYouMean(`--${unknown}`, known);
}

/**
 * Rejects arguments that yargs would silently misread, and so loosen the gate: it reads `--strict=yes` as false, and
 * ignores everything after `--`.
 */
function rejectMisparsedArguments(args: readonly string[], flags: Command['flags'], isKnownCommand: boolean): void {
  if (isKnownCommand && args.slice(0, -1).includes('--')) {
    throw new DqError('dq takes nothing after "--".', { code: 'invalid_option', hint: 'Leave the "--" out.' });
  }
  for (const arg of args) {
    const [, negated, written = '', value] = /^--(no-)?([\w-]+)(?:=(.*))?$/s.exec(arg) ?? [];
    const name = written.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    const type = flags[name]?.type;
    if (type === 'boolean' && value !== undefined && value !== 'true' && value !== 'false') {
      throw new DqError(`--${name} takes no value.`, {
        code: 'invalid_option',
        hint: `Write --${name} or --no-${name}.`,
      });
    }
    if (type === 'string' && negated)
      throw new DqError(`There is no --no-${name}.`, { code: 'invalid_option', hint: `Leave --${name} out.` });
  }
}
