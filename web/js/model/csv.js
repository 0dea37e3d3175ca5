// A user's text as a cell of a CSV file.

/** Quote it. A spreadsheet would run text that begins like a formula, so that gets an apostrophe. @param {string} text */
export const csvText = (text) => `"${text.replace(/^\s*[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
