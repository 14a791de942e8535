/**
 * Connects a run to its history: it supplies earlier runs to anomaly checks, records the finished run, and sends
 * alerts.
 */

import type { OpenOptions, Project } from '../project/index.js';
import { checkKey, type RunReport } from '../results/index.js';
import { withErrors } from '../run/index.js';
import { DqError, formatNotice, type Problem, problemsOf } from '../support/index.js';
import type { Routing } from './alerts/routing.js';
import { parseWebhook } from './alerts/webhook.js';
import {
  type History,
  historyFolderOf,
  prepareHistory,
  readHistory,
  readMeasuredRuns,
  recordRun,
} from './history/store.js';

export interface MonitorOptions {
  /** A folder that keeps each run's report, for anomaly checks, trends and alerts. */
  readonly history?: string;
  /** The schema of `--schema`. Its runs and alerts are kept apart from the others in the history. */
  readonly schema?: string;
  /** For how many days the history keeps a run. */
  readonly historyDays?: number;
  /** URLs that are alerted when a check starts failing and when it recovers. They need `history`. */
  readonly slackWebhooks?: readonly string[];
  readonly teamsWebhooks?: readonly string[];
  readonly webhooks?: readonly string[];
}

export class Monitor {
  /** The project, once it has loaded. It knows the checks' owners. */
  project?: Project;
  private history?: Promise<History>;

  private constructor(
    private readonly folder: string,
    private readonly keepDays: number | undefined,
    private readonly routing: Routing,
    private readonly env: NodeJS.ProcessEnv,
  ) {}

  /**
   * Undefined without `history`. Throws for an invalid URL or an unwritable folder, before any check runs. With
   * webhooks an unwritable folder is tolerated, because a monitor with a full disk must still send alerts.
   */
  static async prepare(options: MonitorOptions, project: OpenOptions = {}): Promise<Monitor | undefined> {
    const webhooks = [
      ...(options.slackWebhooks ?? []).map((url) => parseWebhook('slack', url)),
      ...(options.teamsWebhooks ?? []).map((url) => parseWebhook('teams', url)),
      ...(options.webhooks ?? []).map((url) => parseWebhook('json', url)),
    ];
    if (options.history === undefined) {
      if (webhooks.length === 0) return undefined;
      throw new DqError('Alerts need a history, to tell what has changed.', {
        code: 'invalid_option',
        hint: 'Add --history DIR.',
      });
    }
    const folder = historyFolderOf(options.history, options.schema);
    const routing = await (await import('./alerts/routing.js')).readRouting(webhooks, project);
    if (routing.webhooks.length === 0) await prepareHistory(folder);
    return new Monitor(folder, options.historyDays, routing, project.env ?? process.env);
  }

  readonly earlierRuns = async (): Promise<readonly RunReport[]> => {
    this.history ??= readMeasuredRuns(this.folder);
    return (await this.history).runs;
  };

  /**
   * Records the run and sends its alerts. Returns the report with a notice for each skipped file and undelivered alert.
   */
  async recordAndAlert(report: RunReport, signal: AbortSignal | undefined): Promise<RunReport> {
    // Even a run that did not need its history reports a file that the previous run left damaged.
    const skippedFiles = await (this.history ?? readHistory(this.folder, 2)).then(
      (read) => read.skippedFiles,
      problemsOf,
    );
    const recorded = withErrors(report, await recordRun(this.folder, report, this.keepDays));
    const undelivered = this.routing.webhooks.length > 0 && !signal?.aborted ? await this.alert(recorded, signal) : [];
    return {
      ...recorded,
      notices: [
        ...report.notices,
        ...[...skippedFiles, ...this.routing.problems, ...undelivered].map((problem) => formatNotice(problem, '.')),
      ],
    };
  }

  private async alert(report: RunReport, signal: AbortSignal | undefined): Promise<Problem[]> {
    const { sendAlerts } = await import('./alerts/send.js');
    const { findRunUrl } = await import('./alerts/run-url.js');
    const { env, routing } = this;
    const owned = [...((await this.project?.ownership()) ?? [])];
    return sendAlerts(report, routing.webhooks, this.folder, {
      signal,
      env,
      ownership: new Map(owned.map(([check, ownership]) => [checkKey(check), ownership])),
      runUrl: findRunUrl(env),
      whyValues: routing.whyValues,
    });
  }
}
