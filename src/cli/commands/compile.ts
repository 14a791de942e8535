import { type CompileRequest, compile, compileInline } from '../../api/compile.js';
import { formatPlace } from '../../report/details.js';
import { EXIT } from '../../results/exit-codes.js';
import type { AllFields } from '../../run/options.js';
import { describeSession } from '../../warehouse/session-settings.js';
import { defineCommand } from '../command.js';
import { projectOptionsFromFlags, selectionFromFlags } from '../flag-options.js';
import { asOfFlag, pathsFlag, projectFlags, selectionFlags, textFlag } from '../flags.js';
import { interruptible } from '../interrupt.js';
import { print, printAside } from '../output.js';
import { dialectFlag, exitCodeFor, sqlComment, sqlStatement } from '../sql-output.js';

export const command = defineCommand({
  usage: 'compile [paths..]',
  summary: "Print the SQL that selects each check's failing rows",
  flags: {
    ...pathsFlag,
    inline: { ...textFlag, describe: 'Render this template, and print nothing else' },
    ...dialectFlag,
    ...asOfFlag,
    ...projectFlags,
    ...selectionFlags,
  },
  examples: [
    ['dq compile --select unique_orders_id', 'One query, ready to paste'],
    ['dq compile --dialect snowflake', 'Every check, as Snowflake would get it'],
    [`dq compile --inline "{{ ref('orders') }}"`, 'What a template renders to'],
  ],
  run: (args) =>
    interruptible(async (signal) => {
      const options: AllFields<CompileRequest> = {
        ...projectOptionsFromFlags(args, { paths: args.paths, dialect: args.dialect }),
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
        print(
          `${sqlComment(`${name} on ${warehouse}${describeSession(session)} (${formatPlace(location.file, location.line)})`)}\n${sqlStatement(sql)}`,
        );
      }
      return exitCodeFor(problems);
    }),
});
