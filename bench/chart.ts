// The README's chart: one bar for each ratio that has a target, on a logarithmic scale.
export interface Bar {
  group: string
  title: string
  peer: string
  ratio: number
}

const WIDTH = 940
const LEFT = 500
const RIGHT = 60
const TOP = 62
const STEP = 17
const TICKS = [0.5, 1, 2, 5, 10, 20, 50, 100, 200]

const escape = (text: string): string => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;')

function x(ratio: number): number {
  const [low, high] = [TICKS[0], TICKS.at(-1)!]
  const share = Math.log(Math.min(Math.max(ratio, low), high) / low) / Math.log(high / low)
  return Math.round(LEFT + share * (WIDTH - LEFT - RIGHT))
}

const text = (left: number, top: number, content: string, style = ''): string =>
  `<text x="${left}" y="${top}" ${style}>${escape(content)}</text>`

export function chart(bars: Bar[]): string {
  const rows: string[] = []
  let y = TOP
  for (const [i, { group, title, peer, ratio }] of bars.entries()) {
    if (group !== bars[i - 1]?.group) rows.push(text(12, (y += STEP + 5) - 4, group, 'font-weight="bold"'))
    y += STEP
    const [from, to] = [Math.min(x(1), x(ratio)), Math.max(x(1), x(ratio))]
    rows.push(
      text(24, y - 4, `${title}, beside ${peer}`),
      `<rect x="${from}" y="${y - 14}" width="${Math.max(to - from, 1)}" height="12" fill="${ratio < 1 ? '#c2410c' : '#2563a8'}"/>`,
      text(to + 5, y - 4, `${ratio.toFixed(ratio < 10 ? 2 : 0)}×`),
    )
  }
  const grid = TICKS.flatMap((tick) => [
    `<path d="M${x(tick)} ${TOP}V${y + 4}" stroke="${tick === 1 ? '#555' : '#e3e3e3'}"/>`,
    text(x(tick), TOP - 6, `${tick}×`, 'text-anchor="middle" fill="#555"'),
  ])
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${y + 16}" font-family="sans-serif" font-size="11" fill="#1a1a1a">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(12, 26, "ringlet's speed as a multiple of the fastest peer's", 'font-size="15" font-weight="bold"'),
    ...grid,
    ...rows,
    '</svg>\n',
  ].join('\n')
}
