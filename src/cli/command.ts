/** `defineCommand`, with which each file in `commands/` declares its usage, flags, examples and action. */
import type { Argv, InferredOptionTypes, Options } from 'yargs';
import { EXIT } from '../results/index.js';
import { type Problem, ProblemsError } from '../support/index.js';

type CamelCase<Name> = Name extends `${infer Head}-${infer Tail}` ? `${Head}${Capitalize<CamelCase<Tail>>}` : Name;

/** The parsed values of `Flags`, under their camel-case names. */
export type ParsedArguments<Flags extends Record<string, Options>> = {
  [Name in keyof Flags as CamelCase<Name>]: InferredOptionTypes<Flags>[Name];
} & { readonly debug?: boolean };

interface CommandSpec<Flags extends Record<string, Options>> {
  /** In yargs' syntax: `check [paths..]`. */
  readonly usage: string;
  readonly summary: string;
  /** A flag that `usage` names is a positional argument. */
  readonly flags: Flags;
  readonly examples: readonly (readonly [command: string, meaning: string])[];
  /** Returns the exit code. A `DqError` is printed, and exits with 2. */
  run(args: ParsedArguments<Flags>): Promise<number>;
}

/** What each file in `commands/` exports as `command`. */
export interface Command {
  readonly flags: Record<string, Options>;
  /**
   * Adds the command to `cli`. When it is the only one, it is added as yargs' default command, which saves yargs from
   * laying out the help text on every run.
   */
  register(cli: Argv, isOnly: boolean, onExit: (code: number) => void): void;
}

export function defineCommand<const Flags extends Record<string, Options>>(spec: CommandSpec<Flags>): Command {
  const positionals = [...spec.usage.matchAll(/[[<]([\w-]+)/g)].map((match) => match[1]);
  const build = (cli: Argv): Argv => {
    for (const [name, flag] of Object.entries(spec.flags)) {
      if (positionals.includes(name)) cli.positional(name, { type: 'string', describe: flag.describe });
      else cli.option(name, flag);
    }
    // Each on lines of its own: in yargs' two columns, a long command would be wrapped and could not be copied.
    for (const [command, meaning] of spec.examples) cli.example(`# ${meaning}`, '').example(command, '');
    return cli;
  };
  return {
    flags: spec.flags,
    register(cli, isOnly, onExit) {
      const usage = isOnly ? spec.usage.replace(/^\S+/, () => '$0') : spec.usage;
      cli.command(usage, spec.summary, build, async (args) =>
        onExit(await spec.run(args as unknown as ParsedArguments<Flags>)),
      );
    },
  };
}

/** Ends a command that judges no data: it returns exit code 0, or throws the problems so that they are printed. */
export function passOrThrow(problems: readonly Problem[]): number {
  if (problems.length > 0) throw new ProblemsError(problems);
  return EXIT.passed;
}
