// Which of a ring's records a stream has taken, so that after a failover just those are sent again.

/** The records numbered from `from` up to `to`, but not that one. */
export type Run = [from: number, to: number]

/** The stream has taken the records below `end`, except for those in the gaps, which are in order and do not touch. */
export type History = Readonly<{ end: number; gaps: Run[] }>

/** Beyond this many, the oldest two gaps count as one. */
const MOST_GAPS = 1000

/** The parts of a run that are in none of `others`, which are in order. */
export function without([from, to]: Run, others: Run[]): Run[] {
  const parts: Run[] = []
  for (const [start, end] of [...others, [to, to]]) {
    if (from < Math.min(start, to)) parts.push([from, Math.min(start, to)])
    from = Math.max(from, end)
  }
  return parts
}

export const takenOf = ({ end, gaps }: History, [from, to]: Run): Run[] => without([from, Math.min(to, end)], gaps)

/** It leaves out the gaps, which are known already. */
export const neverTakenOf = ({ end, gaps }: History, [from, to]: Run): Run[] => without([Math.max(from, end), to], gaps)

/** Adds a run that the stream does not have, and will not get. */
export function withGap(gaps: Run[], [from, to]: Run): Run[] {
  if (from >= to) return gaps
  const met = gaps.filter(([start, end]) => start <= to && from <= end)
  const joined: Run = [Math.min(from, met[0]?.[0] ?? from), Math.max(to, met.at(-1)?.[1] ?? to)]
  const all = [...gaps.filter(([, end]) => end < from), joined, ...gaps.filter(([start]) => start > to)]
  if (all.length > MOST_GAPS) all.splice(0, 2, [all[0][0], all[1][1]])
  return all
}
