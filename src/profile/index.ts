/**
 * Table profiling, for `dq profile` and `dq init`. A table goes in; its row count, statistics for each column and the
 * pattern in which its rows arrive come out.
 *
 * A profile holds no values of a hidden column, or of a column that looks like personal data. Start with profile.ts.
 */
export {};
