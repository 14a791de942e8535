/**
 * The library's functions, one file for each command. Each loads the project, hands every layer its own options, and
 * returns data. Nothing here prints or ends the process: that is for `cli/`.
 *
 * In: a flat object of options. Out: a report, compiled SQL, a plan or a list of problems.
 * `check()` never rejects, and every function closes the connections that it opens. Start with `check.ts`.
 */
export {};
