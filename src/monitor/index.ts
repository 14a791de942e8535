/**
 * Scheduled monitoring. A finished `RunReport` goes in. It is added to the history folder (`history/`), and webhooks
 * are alerted about the checks that began to fail or recovered (`alerts/`).
 *
 * Neither the history nor an alert holds sample rows. An alert that could not be delivered is sent by the next run.
 * Start with `monitor.ts`.
 */

export { historyFolderOf, readHistory } from './history/store.js';
export type { FailingStreak, TimelineEntry } from './history/timeline.js';
export { buildTimelines, streakOf, timeOf } from './history/timeline.js';
export type { MonitorOptions } from './monitor.js';
export { Monitor } from './monitor.js';
