/** `dq explain`: prints the queries that a run would start with, as SQL with comments. */

import { type ExplainOptions, explain, type WarehousePlan } from '../../api/index.js';
import type { AllFields } from '../../run/index.js';
import { formatBytes, plural, sum, unique } from '../../support/index.js';
import { type ByteEstimate, describeSession } from '../../warehouse/index.js';
import { defineCommand, passOrThrow } from '../command.js';
import { projectOptionsFromFlags, selectionFromFlags } from '../flag-options.js';
import { cacheFlags, dialectFlag, pathsFlag, planFlags, projectFlags, selectionFlags } from '../flags.js';
import { interruptible } from '../interrupt.js';
import { print, printAside } from '../output.js';
import { sqlComment, sqlStatement } from '../sql-text.js';

export const explainCommand = defineCommand({
  usage: 'explain [paths..]',
  summary: 'Show the planned queries, the checks in each, and the checks that constraints prove',
  flags: { ...pathsFlag, ...dialectFlag, ...projectFlags, ...selectionFlags, ...planFlags, ...cacheFlags },
  examples: [
    ['dq explain --select orders', 'The queries for one table'],
    ['dq explain --no-proofs', 'The plan when constraints are not trusted'],
    ['dq explain --cache .dq-cache', 'Which verdicts would be reused, and why each other check would run'],
  ],
  run: (args) =>
    interruptible(async (signal) => {
      const options: AllFields<ExplainOptions> = {
        ...projectOptionsFromFlags(args, { paths: args.paths, dialect: args.dialect }),
        ...selectionFromFlags(args),
        asOf: args.asOf,
        optimize: args.optimize,
        proofs: args.proofs,
        samples: args.samples,
        largeTableRows: undefined,
        cache: args.cache,
        cacheDays: args.cacheDays,
        signal,
        log: printAside,
        trace: undefined,
        queryTimeoutSeconds: undefined,
        allowWrites: false,
      };
      const { plans, problems } = await explain(options);
      for (const plan of plans) printPlan(plan);
      return passOrThrow(problems);
    }),
});

function describeBytes(estimates: readonly ByteEstimate[]): string {
  const billed = sum(estimates.map((bytes) => bytes.billed));
  return `reads ${plural(sum(estimates.map(({ read }) => read)), 'byte')}, billed as ${formatBytes(billed)}`;
}

function printPlan(plan: WarehousePlan): void {
  const { warehouse, session, queries, proofs, fromCatalog = [], reused, notReused = [] } = plan;
  const settled = proofs.length + fromCatalog.length + (reused?.length ?? 0);
  const checks = sum(queries.map((query) => query.checks.length)) + settled;
  const counts = `${plural(checks, 'check')}, ${plural(queries.length, 'query', 'queries')}, ${proofs.length} proved by the catalog`;
  const judged = fromCatalog.length > 0 ? `, ${fromCatalog.length} judged from the list of columns` : '';
  print(
    sqlComment(
      `${warehouse}${describeSession(session)}: ${counts}${judged}${reused ? `, ${reused.length} reused` : ''}`,
    ),
  );
  const estimates = queries.flatMap(({ bytes }) => bytes ?? []);
  if (estimates.length > 0)
    print(sqlComment(`Dry run of ${plural(estimates.length, 'query', 'queries')}: ${describeBytes(estimates)}`));
  print(`${sqlComment('A check that does not pass may take further queries, for its exact count and its samples.')}\n`);
  for (const { check, provedBy } of proofs) print(sqlComment(`Proved by ${provedBy}: ${check.name}`));
  for (const { check, failures } of fromCatalog)
    print(sqlComment(`Judged from the list of columns, with ${plural(failures, 'failure')}: ${check.name}`));
  for (const { check, judgedAt } of reused ?? []) print(sqlComment(`Reused, as judged at ${judgedAt}: ${check.name}`));
  for (const { check, reason } of notReused) print(sqlComment(`Runs, because ${reason}: ${check.name}`));
  if (settled + notReused.length > 0) print('');
  for (const [index, query] of queries.entries()) {
    const tables = unique(query.checks.flatMap(({ table }) => table ?? []));
    print(sqlComment(`Query ${index + 1}: ${[...tables, query.purpose].join(', ')}`));
    if (query.bytes) print(sqlComment(`Dry run: ${describeBytes([query.bytes])}`));
    for (const { name } of query.checks) print(sqlComment(`  ${name}`));
    print(sqlStatement(query.sql));
  }
}
