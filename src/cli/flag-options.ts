/**
 * Turns the flags that several commands share into library options, field by field, so that a renamed flag or a
 * forgotten option does not compile.
 */
import type { ProjectOptions, Selection } from '../project/index.js';
import type { AllFields } from '../run/index.js';
import type { ParsedArguments } from './command.js';
import type { projectFlags, selectionFlags } from './flags.js';

/** `paths` and `dialect` come apart from `args`, because only some commands have those flags. */
export function projectOptionsFromFlags(
  args: ParsedArguments<typeof projectFlags>,
  { paths, dialect }: AllFields<Pick<ProjectOptions, 'paths' | 'dialect'>>,
): AllFields<ProjectOptions> {
  return {
    projectDir: args.projectDir,
    profilesDir: args.profilesDir,
    profile: args.profile,
    paths,
    targets: args.target,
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
    targetPath: undefined,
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
