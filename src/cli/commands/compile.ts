/** `dq compile`: prints the query for each check's failing rows, or with `--inline` a rendered template. */

import { type CompileRequest, compile, compileInline } from '../../api/index.js';
import { formatFileLocation } from '../../report/index.js';
import { EXIT } from '../../results/index.js';
import type { AllFields } from '../../run/index.js';
import { describeSession } from '../../warehouse/index.js';
import { defineCommand, passOrThrow } from '../command.js';
import { withGlobalDbtFlags } from '../dbt/dbt-flags.js';
import { projectOptionsFromFlags, selectionFromFlags } from '../flag-options.js';
import { textFlag } from '../flag-types.js';
import { asOfFlag, dialectFlag, pathsFlag, projectFlags, selectionFlags } from '../flags.js';
import { interruptible } from '../interrupt.js';
import { print, printAside } from '../output.js';
import { sqlComment, sqlStatement } from '../sql-text.js';

export const compileCommand = defineCommand({
  usage: 'compile [paths..]',
  summary: "Print the SQL that selects each check's failing rows",
  flags: withGlobalDbtFlags({
    ...pathsFlag,
    inline: { ...textFlag, describe: 'Render this template, and print nothing else' },
    ...dialectFlag,
    ...asOfFlag,
    ...projectFlags,
    ...selectionFlags,
  }),
  examples: [
    ['dq compile --select unique_orders_id', 'One query, ready to paste'],
    ['dq compile --dialect snowflake', 'Every check, as Snowflake would get it'],
    [`dq compile --inline "{{ ref('orders') }}"`, 'What a template renders to'],
  ],
  run: (args) =>
    interruptible(async (signal) => {
      const options: AllFields<CompileRequest> = {
        ...projectOptionsFromFlags(args, { paths: args.paths, dialect: args.dialect }, 'compile'),
        ...selectionFromFlags(args),
        asOf: args.asOf,
        signal,
        log: printAside,
        trace: undefined,
        queryTimeoutSeconds: undefined,
        allowWrites: false,
      };
      if (args.inline !== undefined) {
        print(await compileInline(args.inline, options));
        return EXIT.passed;
      }
      const { queries, problems } = await compile(options);
      for (const { check, sql } of queries) {
        const { name, warehouse, session, location } = check;
        const place = formatFileLocation(location.file, location.line);
        print(sqlComment(`${name} on ${warehouse}${describeSession(session)} (${place})`));
        print(sqlStatement(sql));
      }
      return passOrThrow(problems);
    }),
});
