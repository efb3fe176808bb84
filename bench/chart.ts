// The README's chart: for each job, a bar beside the best library and one beside hand-written code, on a logarithmic scale.
interface Bar {
  peer: string
  ratio: number
}

export interface Job {
  name: string
  library?: Bar
  byHand?: Bar
}

const WIDTH = 900
const LEFT = 330
const RIGHT = 150
const TOP = 80
const BAR = 14
const TICKS = [0.2, 0.5, 1, 2, 5, 10, 20, 50]
const KINDS = [
  ['library', '#2563a8', 'beside the best library'],
  ['byHand', '#d98a2b', 'beside the best hand-written code'],
] as const

const escape = (text: string): string => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;')

function x(ratio: number): number {
  const [low, high] = [TICKS[0], TICKS.at(-1)!]
  const share = Math.log(Math.min(Math.max(ratio, low), high) / low) / Math.log(high / low)
  return Math.round(LEFT + share * (WIDTH - LEFT - RIGHT))
}

const text = (left: number, top: number, content: string, style = ''): string =>
  `<text x="${left}" y="${top}" ${style}>${escape(content)}</text>`

const box = (left: number, top: number, width: number, colour: string): string =>
  `<rect x="${left}" y="${top}" width="${Math.max(width, 1)}" height="${BAR - 2}" fill="${colour}"/>`

export function chart(jobs: Job[]): string {
  const rows: string[] = []
  let y = TOP
  for (const job of jobs) {
    y += 8
    rows.push(text(12, y + 11, job.name, 'font-size="13"'))
    for (const [kind, colour] of KINDS) {
      const bar = job[kind]
      if (bar === undefined) continue
      const [from, to] = [Math.min(x(1), x(bar.ratio)), Math.max(x(1), x(bar.ratio))]
      rows.push(box(from, y, to - from, colour), text(to + 5, y + 10, `${bar.ratio}× ${bar.peer}`))
      y += BAR
    }
  }
  const grid = TICKS.flatMap((tick) => [
    `<path d="M${x(tick)} ${TOP}V${y + 4}" stroke="${tick === 1 ? '#555' : '#e3e3e3'}"/>`,
    text(x(tick), TOP - 6, `${tick}×`, 'text-anchor="middle" fill="#555"'),
  ])
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${y + 16}" font-family="sans-serif" font-size="11" fill="#1a1a1a">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(12, 26, 'How many times as fast ringlet is (left of 1× it is slower)', 'font-size="15" font-weight="bold"'),
    ...KINDS.flatMap(([, colour, label], i) => [box(12 + 170 * i, 38, 12, colour), text(30 + 170 * i, 48, label)]),
    ...grid,
    ...rows,
    '</svg>\n',
  ].join('\n')
}
