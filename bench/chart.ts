import { geometricMean } from './measure.ts';
import { ratio } from './table.ts';

const [WIDTH, ROW, TOP, LEFT, RIGHT] = [720, 30, 64, 130, 270];

/** An SVG with a bar for each benchmark: the geometric mean of its packages' speed-ups, and their range in words. */
export function drawChart(speedUps: ReadonlyMap<string, readonly number[]>): string {
  const rows = [...speedUps].map(([name, values]) => ({ name, values, mean: geometricMean(values) }));
  const scale = (WIDTH - LEFT - RIGHT) / Math.max(...rows.map(({ mean }) => mean));
  const height = TOP + rows.length * ROW + 10;
  const bars = rows.flatMap(({ name, values, mean }, i) => {
    const [y, length] = [TOP + i * ROW, Math.round(mean * scale)];
    const range = `${ratio(Math.min(...values))} to ${ratio(Math.max(...values))} on ${values.length} packages`;
    const detail = `<tspan dx="8" font-size="12" fill="#57606a">${values.length > 1 ? range : 'on 1 package'}</tspan>`;
    return [
      `<text x="${LEFT - 10}" y="${y + 15}" text-anchor="end">${name}</text>`,
      `<rect x="${LEFT}" y="${y}" width="${length}" height="20" fill="#a80030"/>`,
      `<text x="${LEFT + length + 8}" y="${y + 15}"><tspan font-weight="bold">${ratio(mean)}</tspan>${detail}</text>`,
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" font-family="sans-serif" font-size="14" fill="#1f2328">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    '<text x="16" y="26" font-size="16" font-weight="bold">Times as fast as Debian\'s dgit</text>',
    '<text x="16" y="46" font-size="12" fill="#57606a">Elapsed time on real packages; each bar is a geometric mean</text>',
    ...bars,
    '</svg>\n',
  ].join('\n');
}
