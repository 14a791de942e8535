/** `dq freshness`: the same as `dq check`, but runs only the source freshness checks. */

import { checkFlags } from '../check-flags.js';
import { defineCommand } from '../command.js';
import { runAndReport } from '../run-and-report.js';

export const freshnessCommand = defineCommand({
  usage: 'freshness [paths..]',
  summary: "Check that each source's newest row is recent enough",
  flags: { ...checkFlags, freshness: { ...checkFlags.freshness, hidden: true } },
  examples: [
    ['dq freshness', 'Every source that has freshness bounds'],
    ['dq freshness --select source:shop --wait 3600', 'Wait up to an hour for one source to be loaded'],
    ['dq freshness --history .dq-history --slack-webhook URL', 'Alert when a source goes stale, and when it recovers'],
  ],
  run: (args) => runAndReport(args, 'only'),
});
