// Stands for browser/script.ts when the program is checked, so that the browser's globals stay out of its types.
// "imports" in package.json makes the choice.
export function runPage(): void;
