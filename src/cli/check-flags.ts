/** The flags of the commands that run checks. */
import type { ParsedArguments } from './command.js';
import {
  cacheFlags,
  gateFlags,
  monitorFlags,
  pathsFlag,
  planFlags,
  projectFlags,
  runFlags,
  selectionFlags,
} from './flags.js';
import { reportFlags } from './report-flags.js';

export const checkFlags = {
  ...pathsFlag,
  ...projectFlags,
  ...selectionFlags,
  ...runFlags,
  ...planFlags,
  ...cacheFlags,
  ...gateFlags,
  ...monitorFlags,
  ...reportFlags,
};

export type CheckArguments = ParsedArguments<typeof checkFlags>;
