/**
 * Reports. A finished `RunReport` goes in, and text comes out: the console output, and a file for each format in
 * `formats/`. Nothing here queries a warehouse or changes a verdict.
 *
 * All formats take their wording from `details.ts` and `overview.ts`, so they agree. Text from users and warehouses
 * stays text: it cannot act as markup, a terminal escape or a CI command. Start with `files.ts`, then
 * `formats/console.ts`.
 */

export {};
