import type { Argv, InferredOptionTypes, Options } from 'yargs';

type CamelCase<Name> = Name extends `${infer Head}-${infer Tail}` ? `${Head}${Capitalize<CamelCase<Tail>>}` : Name;

/** Parsed flags under their camel-case names, which are the names that the library's options have. */
export type Arguments<Flags extends Record<string, Options>> = {
  [Name in keyof Flags as CamelCase<Name>]: InferredOptionTypes<Flags>[Name];
} & { readonly debug?: boolean };

export interface CommandSpec<Flags extends Record<string, Options>> {
  /** As yargs takes it: `check [paths..]`. */
  readonly usage: string;
  readonly summary: string;
  /** Those that `usage` names are positional. */
  readonly flags: Flags;
  readonly examples: readonly (readonly [command: string, meaning: string])[];
  /** Returns the exit code. A `DqError` is printed, and exits with 2. */
  run(args: Arguments<Flags>): Promise<number>;
}

/** What each file in `commands/` exports as `command`. */
export interface Command {
  readonly flags: Record<string, Options>;
  /** As the only command it is yargs' default one, for which yargs does not lay out the help text on every run. */
  register(cli: Argv, isOnly: boolean, onExit: (code: number) => void): void;
}

export function defineCommand<const Flags extends Record<string, Options>>(spec: CommandSpec<Flags>): Command {
  const positionals = [...spec.usage.matchAll(/[[<]([\w-]+)/g)].map((match) => match[1]);
  const build = (cli: Argv): Argv => {
    for (const [name, flag] of Object.entries(spec.flags)) {
      if (positionals.includes(name)) cli.positional(name, { type: 'string', describe: flag.describe });
      else cli.option(name, flag);
    }
    return cli.example(spec.examples.map(([command, meaning]) => [command, meaning]));
  };
  return {
    flags: spec.flags,
    register(cli, isOnly, onExit) {
      const usage = isOnly ? spec.usage.replace(/^\S+/, () => '$0') : spec.usage;
      cli.command(usage, spec.summary, build, async (args) =>
        onExit(await spec.run(args as unknown as Arguments<Flags>)),
      );
    },
  };
}
