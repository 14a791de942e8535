/** Output for GitHub Actions: annotations on the lines of the specs, and the Markdown report in the step summary. */

import { appendFile, stat } from 'node:fs/promises';
import { isAbsolute, relative, sep } from 'node:path';
import type { RunReport, Status } from '../../results/index.js';
import type { Problem } from '../../support/index.js';
import { describeFileError, plural } from '../../support/index.js';
import { buildDetailTables, describeResult, printableMessage, resolveReportPath, statusLabel } from '../details.js';
import { SHOWN_ROWS } from '../entries.js';
import { describeLostCheck } from '../lost-checks.js';
import { groupResults, hasSeveralWarehouses } from '../overview.js';
import { detailLines } from '../plain-text.js';
import { withoutCiCommands } from '../terminal.js';
import { clip, oneLine } from '../text.js';
import { markdownReport } from './markdown.js';

/**
 * GitHub's limits for one step. It drops further annotations of a level, and the whole summary if that is too large.
 */
const MAX_ANNOTATIONS_PER_LEVEL = 10;
const MAX_SUMMARY_BYTES = 1024 * 1024;

const MAX_MESSAGE_LENGTH = 4000;
const WIDTH = 100;

interface Annotation {
  readonly title: string;
  readonly message: string;
  readonly file?: string;
  readonly line?: number;
}

/** In GitHub Actions, prints annotations and adds to the step's summary; elsewhere, does nothing. */
export async function publishToGitHub(
  report: RunReport,
  print: (text: string) => void,
  env: NodeJS.ProcessEnv = process.env,
): Promise<Problem[]> {
  if (env.GITHUB_ACTIONS !== 'true') return [];
  print(githubAnnotations(report, env.GITHUB_WORKSPACE || process.cwd()));
  const summary = env.GITHUB_STEP_SUMMARY;
  if (!summary) return [];
  try {
    const used = (await stat(summary).catch(() => undefined))?.size ?? 0;
    const text = `\n${markdownReport(report, MAX_SUMMARY_BYTES - used - 1)}`;
    if (used + Buffer.byteLength(text) > MAX_SUMMARY_BYTES) throw new Error('it is full');
    await appendFile(summary, text);
    return [];
  } catch (error) {
    return [
      {
        code: 'file_unwritable',
        message: `Cannot add to the step summary at ${summary}: ${describeFileError(error)}.`,
      },
    ];
  }
}

/**
 * The annotations as workflow commands, one per line. Known and waived failures are notices, so that warnings are only
 * for what is new.
 */
export function githubAnnotations(report: RunReport, workspace: string): string {
  const namesWarehouse = hasSeveralWarehouses(report);
  const annotationsOf = (status: Status): (Annotation & { label: string })[] =>
    groupResults(report, status).map(({ first, results }) => {
      const others = results.length > 1 ? ` and ${plural(results.length - 1, 'more check')}` : '';
      return {
        label: statusLabel(first),
        title: `${statusLabel(first)} ${first.name}${others}${namesWarehouse ? ` on ${first.warehouse}` : ''}`,
        message:
          detailLines(describeResult(first), buildDetailTables(first, SHOWN_ROWS), WIDTH).join('\n') || first.status,
        file: first.file,
        line: first.line,
      };
    });
  const runErrors = report.errors.map(({ message, hint, file, line }) => ({
    title: 'ERROR',
    message: printableMessage([message, hint ?? ''].join('\n')),
    file,
    line,
  }));
  // Checks that were removed or weakened since a baseline or git ref. Only a weakened one still has a line to mark.
  const lost = (report.lost_checks ?? []).map((check) => ({
    title: `${check.change.toUpperCase()} ${check.name}`,
    message: describeLostCheck(report, check),
    blocks: check.blocks,
    ...(check.change === 'weakened' && { file: check.file, line: check.line }),
  }));
  const warnings = annotationsOf('warn');
  const levels: Record<string, Annotation[]> = {
    error: [...runErrors, ...annotationsOf('fail'), ...annotationsOf('error'), ...lost.filter(({ blocks }) => blocks)],
    warning: [...lost.filter(({ blocks }) => !blocks), ...warnings.filter(({ label }) => label === 'WARN')],
    notice: [...warnings.filter(({ label }) => label !== 'WARN'), ...annotationsOf('pass')],
  };
  return Object.entries(levels)
    .flatMap(([level, annotations]) =>
      limitAnnotations(annotations).map(({ file, ...annotation }) =>
        workflowCommand(level, {
          ...annotation,
          file: file && workspacePath(resolveReportPath(report, file), workspace),
        }),
      ),
    )
    .join('');
}

function limitAnnotations(annotations: readonly Annotation[]): readonly Annotation[] {
  if (annotations.length <= MAX_ANNOTATIONS_PER_LEVEL) return annotations;
  const shown = annotations.slice(0, MAX_ANNOTATIONS_PER_LEVEL - 1);
  const title = `and ${annotations.length - shown.length} more`;
  return [...shown, { title, message: 'GitHub shows no more annotations of this level. See the step summary.' }];
}

function workspacePath(file: string, workspace: string): string | undefined {
  const path = relative(workspace, file);
  return isAbsolute(path) || path.split(sep)[0] === '..' ? undefined : path.split(sep).join('/');
}

function workflowCommand(level: string, { title, message, file, line }: Annotation): string {
  const properties = Object.entries({ file, line: file && line, title: `dq: ${title}` }).flatMap(([key, value]) =>
    value ? [`${key}=${percentEncode(oneLine(String(value)), /[%:,]/g)}`] : [],
  );
  return `::${level} ${properties.join(',')}::${percentEncode(clip(message, MAX_MESSAGE_LENGTH), /[%\n]/g)}\n`;
}

function percentEncode(text: string, special: RegExp): string {
  return withoutCiCommands(text).replace(special, encodeURIComponent);
}
