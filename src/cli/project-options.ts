import type { ProjectOptions } from '../project/model/project.js';
import type { Arguments } from './command.js';
import type { projectFlags } from './flags.js';

/** The library's options for the flags of any command that reads a project. */
export function projectOptions<Args extends Arguments<typeof projectFlags>>(args: Args): Args & ProjectOptions {
  return { ...args, targets: args.target };
}
