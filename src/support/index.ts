/**
 * General helpers with no knowledge of checks or warehouses: errors, secret masking, file reading and writing, time
 * limits, wildcards, ISO dates and message wording. This folder imports nothing else from dq.
 *
 * Start with errors.ts, which defines how every other folder reports a problem.
 */
export {};
