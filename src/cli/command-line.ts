import { readdirSync } from 'node:fs';
import yargs from 'yargs';
import { EXIT } from '../results/exit-codes.js';
import { DqError } from '../support/errors.js';
import { registerEnvironmentSecrets } from '../support/secrets.js';
import { didYouMean } from '../support/suggest.js';
import { dqVersion } from '../support/version.js';
import type { Command } from './command.js';
import { printError } from './output.js';

const COMMANDS = new URL('./commands/', import.meta.url);
const DBT_COMMANDS = new Map(Object.entries({ test: 'check', source: 'freshness', ls: 'list', parse: 'validate' }));
const EPILOGUE =
  'Exit codes: 0 passed or warned, 1 a check failed, 2 something could not be judged, 129, 130 and 143 interrupted.';

/** Runs the command that `args` name, and returns the exit code. */
export async function runCommandLine(args: readonly string[]): Promise<number> {
  registerEnvironmentSecrets(process.env);
  const isDebugging = args.includes('--debug');
  const crash = (error: unknown): never => {
    printError(error, isDebugging);
    // Node's own exit code for this is 1, which would read as "a check failed".
    process.exit(EXIT.notJudged);
  };
  process.on('uncaughtException', crash);

  const names = readdirSync(COMMANDS).flatMap((file) => /^(.+)\.js$/.exec(file)?.[1] ?? []);
  const [first = ''] = args;
  const isNamed = names.includes(first);
  const script = isNamed ? `dq ${first}` : 'dq';
  const flags: Command['flags'] = {};
  let exitCode: number = EXIT.passed;
  const cli = yargs(args.slice(isNamed ? 1 : 0))
    .scriptName(script)
    .locale('en')
    .option('debug', { type: 'boolean', describe: 'Show each statement, and the trace of any fault' })
    .parserConfiguration({ 'dot-notation': false, 'parse-numbers': false, 'parse-positional-numbers': false })
    .version(dqVersion())
    .alias('help', 'h')
    .strict()
    .epilogue(EPILOGUE)
    .wrap(Math.min(process.stdout.columns || 110, 110))
    .exitProcess(false)
    .fail((message, error) => {
      if (error && error.name !== 'YError') throw error;
      const suggestion = isNamed ? misspeltFlag(message, Object.keys(flags)) : misspeltCommand(first, names);
      throw new DqError(message ?? error.message, {
        code: 'invalid_option',
        hint: suggestion ?? `\`${script} --help\` shows what it takes.`,
      });
    });
  if (!isNamed) {
    cli
      .usage('dq <command>\n\nData-quality checks for Postgres, MySQL, Snowflake and DuckDB.')
      .completion('completion', 'Print a completion script: dq completion >> ~/.bashrc')
      .demandCommand(1, 'Name a command, such as `dq check`.');
  }
  // Only the command that is asked for is loaded.
  for (const name of isNamed ? [first] : names) {
    const { command }: { command: Command } = await import(new URL(`${name}.js`, COMMANDS).href);
    Object.assign(flags, command.flags);
    command.register(cli, isNamed, (code) => {
      exitCode = code;
    });
  }
  try {
    refuseMisread(args, flags, isNamed);
    await cli.parseAsync();
    return exitCode;
  } catch (error) {
    printError(error, isDebugging);
    return EXIT.notJudged;
  }
}

function misspeltCommand(given: string, names: readonly string[]): string | undefined {
  const meant = DBT_COMMANDS.get(given);
  return meant ? `Did you mean "${meant}"?` : didYouMean(given, names);
}

function misspeltFlag(complaint: string | null, flags: readonly string[]): string | undefined {
  const unknown = /^Unknown arguments?: ([^,]+)/.exec(complaint ?? '')?.[1];
  return (
    unknown &&
    didYouMean(
      `--${unknown}`,
      flags.map((flag) => `--${flag}`),
    )
  );
}

/** What yargs would take in a way that quietly loosens the gate: `--strict=yes` as false, all after `--` as nothing. */
function refuseMisread(args: readonly string[], flags: Command['flags'], isNamed: boolean): void {
  if (isNamed && args.slice(0, -1).includes('--')) {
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
