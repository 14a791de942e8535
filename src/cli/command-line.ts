import { readdirSync } from 'node:fs';
import yargs from 'yargs';
import { EXIT } from '../run/stop.js';
import { DqError } from '../support/errors.js';
import { registerEnvironmentSecrets } from '../support/secrets.js';
import { didYouMean } from '../support/suggest.js';
import { dqVersion } from '../support/version.js';
import type { Command } from './command.js';
import { printError } from './output.js';

const COMMANDS = new URL('./commands/', import.meta.url);
const EPILOGUE =
  'Exit codes: 0 passed or warned, 1 a check failed, 2 something could not be judged, 130 and 143 interrupted.';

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
  let exitCode: number = EXIT.passed;
  const cli = yargs([...args])
    .scriptName('dq')
    .locale('en')
    .usage('dq <command>\n\nData-quality checks for Postgres, MySQL, Snowflake and DuckDB.')
    .option('debug', { type: 'boolean', describe: 'Show each statement, and the trace of any fault' })
    .parserConfiguration({ 'dot-notation': false, 'parse-numbers': false, 'parse-positional-numbers': false })
    .version(dqVersion())
    .alias('help', 'h')
    .completion('completion', 'Print a completion script for bash or zsh')
    .demandCommand(1, 'Name a command, such as `dq check`.')
    .strict()
    .epilogue(EPILOGUE)
    .wrap(Math.min(process.stdout.columns || 110, 110))
    .exitProcess(false)
    .fail((message, error) => {
      if (error && error.name !== 'YError') throw error;
      const suggestion = names.includes(first) ? undefined : didYouMean(first, names);
      const help = `\`dq ${names.includes(first) ? `${first} ` : ''}--help\` shows what it takes.`;
      throw new DqError(message ?? error.message, { hint: suggestion ?? help });
    });
  // Only the command that is asked for is loaded.
  for (const name of names.includes(first) ? [first] : names) {
    const { command }: { command: Command } = await import(new URL(`${name}.js`, COMMANDS).href);
    command.register(cli, (code) => {
      exitCode = code;
    });
  }
  try {
    await cli.parseAsync();
    return exitCode;
  } catch (error) {
    printError(error, isDebugging);
    return EXIT.notJudged;
  }
}
