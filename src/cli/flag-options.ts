/**
 * Turns the flags that several commands share into library options, field by field, so that a renamed flag or a
 * forgotten option does not compile.
 */

import type { ProjectOptions, Selection } from '../project/index.js';
import { DBT_FLAG_TABLE, type DbtOptions } from '../project/index.js';
import type { AllFields } from '../run/index.js';
import { redact } from '../support/index.js';
import type { JsonValue } from '../yaml/index.js';
import type { ParsedArguments } from './command.js';
import type { projectFlags, selectionFlags } from './flags.js';

/**
 * `paths` and `dialect` come apart from `args`, because only some commands have those flags.
 * `which` is the dbt command that this one stands in for.
 */
export function projectOptionsFromFlags(
  args: ParsedArguments<typeof projectFlags>,
  { paths, dialect }: AllFields<Pick<ProjectOptions, 'paths' | 'dialect'>>,
  which?: string,
): AllFields<ProjectOptions> {
  const dbtOptions: DbtOptions = { ...dbtOptionsFromFlags(args), which, invocation_command: describeCommandLine() };
  return {
    projectDir: args.projectDir,
    profilesDir: args.profilesDir,
    profile: args.profile,
    paths,
    targets: args.target,
    schema: args.schema,
    url: args.url,
    files: args.files,
    vars: args.vars,
    threads: args.threads,
    strict: args.strict,
    manifest: args.manifest,
    state: args.state,
    defer: args.defer,
    deferState: args.deferState,
    favorState: args.favorState,
    targetPath: typeof dbtOptions.target_path === 'string' ? dbtOptions.target_path : undefined,
    lostTests: args.lostTests,
    dbtOptions,
    dialect,
    env: undefined,
  };
}

export function selectionFromFlags(args: ParsedArguments<typeof selectionFlags>): AllFields<Selection> {
  return {
    select: args.select,
    exclude: args.exclude,
    selector: args.selector,
    indirectSelection: args.indirectSelection,
    freshness: args.freshness,
  };
}

/** Whichever of dbt's options the command has and was given. yargs holds each under its name in camel case. */
function dbtOptionsFromFlags(args: object): DbtOptions {
  const given = new Map<string, JsonValue>(Object.entries(args));
  const givenFor = (name: string): JsonValue | undefined => {
    const key = name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
    // --resource-type and --exclude-resource-type are plural in dbt's table.
    return given.get(key.replace(/Types$/, 'Type'));
  };
  const options = DBT_FLAG_TABLE.filter(({ places }) => places.includes('option'));
  return Object.fromEntries(options.map(({ name }) => [name, givenFor(name)]));
}

/** The command line, for templates and artifacts. An argument that holds a URL may hold a password or a token. */
function describeCommandLine(): string {
  return redact(['dq', ...process.argv.slice(2).map((arg) => (arg.includes('://') ? '***' : arg))].join(' '));
}
