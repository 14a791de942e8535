import type { RunReport } from '../results/run-report.js';
import { withErrors } from '../run/report.js';
import { DqError, type Problem, problemsOf } from '../support/errors.js';
import { noticeOf } from '../support/notice.js';
import { parseWebhook, type Webhook } from './alerts/webhook.js';
import { type History, prepareHistory, readHistory, recordRun } from './history/store.js';

export interface MonitorOptions {
  /** A folder that keeps each run's report, for anomaly checks, trends and alerts. */
  readonly history?: string;
  readonly historyDays?: number;
  /** URLs that hear when a check starts failing and when it recovers. They need `history`. */
  readonly slackWebhooks?: readonly string[];
  readonly webhooks?: readonly string[];
}

/** Eight weeks of hourly runs. */
const MOST_RUNS = 1400;

/** What a run does with its history: reads it if asked, adds itself, and tells the webhooks what has changed. */
export class Monitor {
  private history?: Promise<History>;

  private constructor(
    private readonly folder: string,
    private readonly keepDays: number | undefined,
    private readonly webhooks: readonly Webhook[],
  ) {}

  /**
   * Refuses a URL or a folder that will not do, before any check runs. With webhooks the run goes on without its
   * folder, because a monitor with a full disk must not fall silent.
   */
  static async prepare(options: MonitorOptions): Promise<Monitor | undefined> {
    const webhooks = [
      ...(options.slackWebhooks ?? []).map((url) => parseWebhook('slack', url)),
      ...(options.webhooks ?? []).map((url) => parseWebhook('json', url)),
    ];
    if (options.history === undefined) {
      if (webhooks.length === 0) return undefined;
      throw new DqError('Alerts need a history, to tell what has changed.', { hint: 'Add --history DIR.' });
    }
    if (webhooks.length === 0) await prepareHistory(options.history);
    return new Monitor(options.history, options.historyDays, webhooks);
  }

  readonly earlierRuns = async (): Promise<readonly RunReport[]> => {
    this.history ??= readHistory(this.folder, MOST_RUNS);
    return (await this.history).runs;
  };

  /** The report, with word of any file passed over and any alert not delivered. */
  async conclude(report: RunReport, signal: AbortSignal | undefined): Promise<RunReport> {
    // Even a run that had no use for its history names a file that the last one left damaged.
    const passedOver = await (this.history ?? readHistory(this.folder, 2)).then((read) => read.passedOver, problemsOf);
    const recorded = withErrors(report, await recordRun(this.folder, report, this.keepDays));
    const undelivered = this.webhooks.length > 0 && !signal?.aborted ? await this.alert(recorded, signal) : [];
    return {
      ...recorded,
      notices: [...report.notices, ...[...passedOver, ...undelivered].map((problem) => noticeOf(problem, '.'))],
    };
  }

  private async alert(report: RunReport, signal: AbortSignal | undefined): Promise<Problem[]> {
    const { sendAlerts } = await import('./alerts/send.js');
    return sendAlerts(report, this.webhooks, this.folder, { signal });
  }
}
